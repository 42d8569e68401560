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
    double widest;  /* a wider window would add nothing to a step until the calendar is rebuilt */
    double reach;   /* how far past GVT a step may start */
    double largest; /* events in a recent large step; small ones follow it for its stragglers */
    double density; /* events in one lookahead */

    /* Since the last review: */
    hd_counts window_mark, reach_mark;
    double taken, most_taken;
    uint32_t steps, most_merged;
    bool starved; /* a step left events in the calendar */
    bool clipped; /* the window was narrower than the calendar's ticks */
    bool reined;  /* the reach held a step back */
} hd_steer;

/* For a calendar with ticks of `width`. A step takes only from the ring. */
static inline double hd_steer_widest(double width) { return fmin(width * HD_RING_BAGS / 4, 1e290); }

/* A `window` that is not positive is steered. */
void hd_steer_init(hd_steer *steer, double window, double lookahead, double step_cost,
                   double expected_step);

/* Narrows the window at once, for a step of `events` where `most` would do. */
void hd_steer_narrow(hd_steer *steer, double events, double most, double now);

void hd_steer_review(hd_steer *steer, const hd_counts *counts, double now);

static inline void hd_steer_after_step(hd_steer *steer, const hd_counts *counts, double taken,
                                       double now) {
    steer->taken += taken;
    if (taken > steer->most_taken) steer->most_taken = taken;
    steer->steps++;
    if (steer->steps >= 128 || (steer->taken >= 1024 && steer->taken >= 3 * steer->largest))
        hd_steer_review(steer, counts, now);
}

/* For steps that run in order, where only their size matters: `most_merged` events waited at once
 * to be merged in, and `pending` is about how many the calendar holds. */
void hd_steer_in_order(hd_steer *steer, double taken, uint32_t most_merged, double pending,
                       double now);

void hd_steer_after_gvt(hd_steer *steer, const hd_counts *counts);

HD_END_C
#endif
