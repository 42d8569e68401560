/* A point in virtual time: fine enough to make progress through zero delays. */
#ifndef HEDDLE_BASE_MOMENT_H
#define HEDDLE_BASE_MOMENT_H

#include <heddle/detail/event.h>
#include <math.h>

typedef struct {
    double time;
    uint64_t depth;
} hd_moment;

HD_INLINE hd_moment hd_moment_at(double time) {
    hd_moment moment = {time, 0};
    return moment;
}

HD_INLINE hd_moment hd_never(void) { return hd_moment_at((double)INFINITY); }

HD_INLINE hd_moment hd_moment_of(const hd_event *event) {
    hd_moment moment = {event->time, hd_depth(event)};
    return moment;
}

HD_INLINE bool hd_before(hd_moment a, hd_moment b) {
    return a.time < b.time || (a.time == b.time && a.depth < b.depth);
}

HD_INLINE hd_moment hd_earlier(hd_moment a, hd_moment b) { return hd_before(b, a) ? b : a; }
HD_INLINE hd_moment hd_later(hd_moment a, hd_moment b) { return hd_before(a, b) ? b : a; }

/* The earliest that an event at `moment` can cause, if its delays are at least `delay`. */
HD_INLINE hd_moment hd_moment_after(hd_moment moment, double delay) {
    if (moment.time + delay > moment.time) return hd_moment_at(moment.time + delay);
    moment.depth++;
    return moment;
}

/* The first multiple of `every` after `time`. */
static inline double hd_next_multiple(double time, double every) {
    double next = (floor(time / every) + 1) * every;
    if (next <= time) next += every;
    return next > time ? next : nextafter(time, INFINITY);
}

#endif
