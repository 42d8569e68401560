/* The calendar of a device's pending events: which bag comes first, and when the ring turns or the
 * ticks change their width. ticks.h describes its geometry. */
#ifndef HEDDLE_KERNELS_STORE_CALENDAR_H
#define HEDDLE_KERNELS_STORE_CALENDAR_H

#include "kernels/store/store.h"

HD_BEGIN_C

/* The bag with the earliest event, or HD_CALENDAR_BAGS. */
static inline uint32_t hd_calendar_first(const hd_store *store) {
    uint32_t start = (uint32_t)(store->view.routes.ticks.first % HD_RING_BAGS);
    uint32_t bag = hd_store_next(store, start, HD_RING_BAGS);
    if (bag < HD_RING_BAGS) return bag;
    bag = hd_store_next(store, 0, start);
    return bag < start ? bag : hd_store_next(store, HD_BAG_LADDER, HD_CALENDAR_BAGS);
}

static inline hd_moment hd_calendar_low(const hd_store *store) {
    uint32_t first = hd_calendar_first(store);
    return first < HD_CALENDAR_BAGS ? store->bags[first].low : hd_never();
}

uint64_t hd_calendar_bytes(const hd_store *store);
void hd_calendar_take_all(hd_store *store, hd_bag *into);

/* What it takes to keep a store's calendar in shape. */
typedef struct {
    hd_store *store;
    double tick_width;
    double credit; /* the work done since the last rebuild, in events, which pays for the next */
    double log_window, cost_of_windows; /* see hd_calendar_note_window */
} hd_calendar;

/* For a calendar that is still empty. */
void hd_calendar_init(hd_calendar *calendar, hd_store *store, double low, double tick_width);

/* What the next steps will ask of the calendar. */
typedef struct {
    double low;        /* the time of the next event */
    double window;     /* a step should cover at least one tick */
    double most_ticks; /* and at most this many */
    double ticks;      /* a rebuild gives it this many */
} hd_calendar_wish;

/* A steered window can swing widely within far fewer events than a rebuild moves. So the calendar
 * keeps a geometric mean of the recent ones, weighted by their steps' `cost` in events. */
void hd_calendar_note_window(hd_calendar *calendar, double window, double cost);

/* That mean, or `window` if none has been noted. */
static inline double hd_calendar_usual_window(const hd_calendar *calendar, double window) {
    return calendar->cost_of_windows > 0 ? exp2(calendar->log_window) : window;
}

/* Turns the ring, or rebuilds the calendar with other ticks, where that is needed and pays.
 * Adds to `stale` the events that must then be filed again. */
void hd_calendar_tend(hd_calendar *calendar, const hd_calendar_wish *wish, hd_bag *stale);

/* A step takes only from the ring, of which at least a quarter lies ahead. */
static inline double hd_calendar_widest_step(const hd_calendar *calendar) {
    return fmin(calendar->tick_width * HD_RING_BAGS / 4, 1e290);
}

/* The end of a ring bag's span, give or take rounding. Safety never rests on it. */
static inline double hd_calendar_edge(const hd_calendar *calendar, uint32_t bag) {
    const hd_ticks *ticks = &calendar->store->view.routes.ticks;
    uint64_t tick = ticks->first + (bag - ticks->first) % HD_RING_BAGS;
    return ticks->origin + (double)(int64_t)(tick + 1) * calendar->tick_width;
}

/* Whether the bag of the next event, at `low`, spans more than `window`: either the ticks are
 * coarser, or the event is a straggler from before the ring. */
static inline bool hd_calendar_first_bag_exceeds(const hd_calendar *calendar, double low,
                                                 double window) {
    const hd_ticks *ticks = &calendar->store->view.routes.ticks;
    return window < calendar->tick_width ||
           low < ticks->origin + (double)(int64_t)ticks->first * calendar->tick_width;
}

/* About how many events it holds: the most that the store has had room for. */
static inline double hd_calendar_size(const hd_calendar *calendar) {
    const hd_store *store = calendar->store;
    return (double)(int64_t)(store->pool.chunk_count * store->pool.chunk_bytes) /
           store->event_bytes;
}

HD_END_C
#endif
