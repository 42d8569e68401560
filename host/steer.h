/* Sets the window and the bound on optimism from what steps achieve, so that nobody has to. It
 * goes by counts, never by clocks, which keeps virtual runs repeatable. */
#ifndef HEDDLE_HOST_STEER_H
#define HEDDLE_HOST_STEER_H

#include "kernels/view.h"
#include <heddle/status.h>

HD_BEGIN_C

typedef struct {
    double lookahead;
    double step_cost; /* in events */
    bool fixed;       /* the user named the window */

    double window;  /* the lookahead, or 1, times a power of two */
    double reach;   /* how far past GVT a step may start */
    double typical; /* events in a step */
    double density; /* events in one lookahead */

    hd_counts window_mark, reach_mark;
    uint32_t steps;
    bool starved; /* a step left events in the calendar */
    bool reined;  /* the reach held a step back */
} hd_steer;

/* A `window` that is not positive is steered. */
void hd_steer_init(hd_steer *steer, double window, double lookahead, double step_cost,
                   double typical);

/* Narrows the window at once, for a step of `events` where `most` would do. */
void hd_steer_narrow(hd_steer *steer, double events, double most, double now);

void hd_steer_review(hd_steer *steer, const hd_counts *counts, double now);

static inline void hd_steer_after_step(hd_steer *steer, const hd_counts *counts, double now) {
    hd_counter events = counts->executed + counts->deferred - steer->window_mark.executed -
                        steer->window_mark.deferred;
    if (++steer->steps >= 64 || events >= (steer->steps >= 4 ? 4096 : 65536))
        hd_steer_review(steer, counts, now);
}

void hd_steer_after_gvt(hd_steer *steer, const hd_counts *counts);

HD_END_C
#endif
