#include "host/steer.h"

/* Costs, as multiples of executing one event. */
#define UNDO_COST 4.0
#define DEFER_COST 0.7
#define NEGLIGIBLE 0.01

void hd_steer_init(hd_steer *steer, double window, double lookahead, double step_cost,
                   double expected_step) {
    *steer = (hd_steer){.lookahead = lookahead,
                        .step_cost = step_cost,
                        .fixed = window > 0,
                        .window = window > 0 ? window : fmax(lookahead > 0 ? lookahead : 1, 1e-300),
                        .largest = expected_step,
                        .density = lookahead > 0 ? expected_step : 0};
    steer->reach = 24 * steer->window;
    steer->widest = hd_steer_widest(steer->window);
}

static void halve(hd_steer *steer, double now) {
    double half = steer->window / 2;
    if (half >= steer->lookahead && half > now * 0x1p-48 && half > 1e-300) steer->window = half;
}

void hd_steer_narrow(hd_steer *steer, double events, double most, double now) {
    for (int i = 0; i < 64 && ldexp(events, -i) > most; i++) halve(steer, now);
    steer->reach = fmin(steer->reach, 16 * steer->window);
}

/* Doubling the window halves the overhead of steps and about doubles the waste. */
void hd_steer_review(hd_steer *steer, const hd_counts *counts, double now) {
    const hd_counts *mark = &steer->window_mark;
    double events = (double)(counts->executed - mark->executed);
    double away = (double)(counts->undone_away - mark->undone_away);
    double undone = (double)(counts->undone - mark->undone) - away;
    /* Once rollbacks are common a wider window commits no more in a step, however dear steps are.
     */
    bool cascading = undone + (steer->reach > steer->window ? 0 : away) > events / 4;
    double deferred = steer->clipped ? 0 : (double)(counts->deferred - mark->deferred);
    double waste = UNDO_COST * undone + DEFER_COST * deferred;
    double overhead = steer->steps * steer->step_cost;
    double tolerated = fmax(2 * overhead, 2 * NEGLIGIBLE * events);
    bool starved = steer->starved && !steer->clipped;
    steer->largest = fmax(steer->most_taken, steer->largest / 2);
    steer->density =
        (steer->density + events / steer->steps * steer->lookahead / steer->window) / 2;
    steer->window_mark = *counts;
    steer->steps = 0;
    steer->taken = steer->most_taken = 0;
    steer->starved = steer->clipped = false;
    if (steer->fixed) return;
    if (steer->density >= 2 * steer->step_cost) {
        steer->window = steer->lookahead; /* steps that need no history are large enough */
    } else if (waste > tolerated || cascading) {
        halve(steer, now);
        if (waste > 8 * tolerated) halve(steer, now);
    } else if (starved && waste < tolerated / 5 && undone + away < events / 12 &&
               overhead > events / 1024 && steer->window < steer->widest) {
        steer->window *= 2;
    }
}

/* Steps should be large enough to fill vectors, small enough to sort in the cache, and so few that
 * most events are sent into the calendar's ring and not beyond it. */
void hd_steer_in_order(hd_steer *steer, double taken, uint32_t most_merged, double pending,
                       double now) {
    steer->taken += taken;
    if (most_merged > steer->most_merged) steer->most_merged = most_merged;
    if (++steer->steps < 16 && steer->taken < 32768) return;
    double size = steer->taken / steer->steps, wanted = fmin(fmax(pending / 128, 128), 8192);
    steer->density = size * steer->lookahead / steer->window;
    if (steer->density >= 64) steer->window = steer->lookahead;
    else if (size > 3 * wanted) hd_steer_narrow(steer, size, 2 * wanted, now);
    else if (steer->most_merged > 128 && !steer->clipped) halve(steer, now);
    else if (size < wanted && steer->most_merged < 32 && steer->window < steer->widest)
        steer->window *= 2;
    steer->taken = steer->steps = steer->most_merged = 0;
    steer->starved = steer->clipped = false;
}

/* Rollbacks that other devices cause come from running ahead of them, whatever the window. */
void hd_steer_after_gvt(hd_steer *steer, const hd_counts *counts) {
    double events = (double)(counts->executed - steer->reach_mark.executed);
    if (events < 256) return;
    double share = (double)(counts->undone_away - steer->reach_mark.undone_away) / events;
    if (share > 0.2) steer->reach *= share > 0.4 ? 0.5 : 0.8;
    else if (share < 0.1 && steer->reined) steer->reach *= 1.5;
    steer->reach = fmin(fmax(steer->reach, steer->window), 1024 * steer->window);
    steer->reach_mark = *counts;
    steer->reined = false;
}
