#include "host/schedule/steer.h"

#include <math.h>

/* Times stay where arithmetic on them is finite, and exact enough to make progress. */
#define SHORTEST_TIME 1e-290
#define LONGEST_TIME 1e280
#define SHORTEST_SHARE_OF_NOW 0x1p-48

/* The reach has this many windows to spare. News of the slowest device is a step old when it is
 * gathered, and another when it arrives, and the device should not stop while it runs the third. */
enum { WINDOWS_OF_STALE_NEWS = 3 };

/* However long a device would otherwise wait, it does not buy its way out with more than these
 * shares of its events undone. Beyond them rollbacks cascade, and hold up the slowest device too. A
 * user who names a window has asked for some waste. */
#define MOST_UNDONE_BY_WINDOW 0.125
#define MOST_UNDONE_BY_REACH 0.125
#define MOST_UNDONE_UNDER_A_NAMED_WINDOW 0.4

static double clamp(double value, double least, double most) {
    return value < least ? least : value > most ? most : value;
}

/* The first guess is that a window holds a 64th of the pending events. */
void hd_steer_init(hd_steer *steer, hd_costs costs, double lookahead, double named_window,
                   double start_time, double pending) {
    enum { FIRST_WINDOWS_FOR_ALL = 64, FIRST_STEP_COSTS = 8, FIRST_REACHES = 4 };
    double window = named_window > 0 ? named_window : lookahead > 0 ? lookahead : 1;
    double in_window = fmax(pending / FIRST_WINDOWS_FOR_ALL, 1);
    *steer = (hd_steer){.costs = costs,
                        .lookahead = lookahead,
                        .named_window = fmax(named_window, 0),
                        .spacing = clamp(window / in_window, SHORTEST_TIME, LONGEST_TIME),
                        .pending = pending,
                        .front = start_time,
                        .window_start = start_time,
                        .step.events = fmin(FIRST_STEP_COSTS * costs.step, in_window),
                        .reach.events = FIRST_REACHES * fmax(costs.wait, in_window),
                        .slowest = start_time};
}

/* A few events say little, and cannot make a first step too large. */
void hd_steer_before_first_step(hd_steer *steer, double events, double span) {
    if (events > fmax(steer->step.events, steer->costs.step / 2))
        steer->spacing = clamp(span / events, SHORTEST_TIME, steer->spacing);
}

static double as_time(const hd_steer *steer, double events) {
    double shortest = fmax(steer->front * SHORTEST_SHARE_OF_NOW, SHORTEST_TIME);
    return clamp(events * steer->spacing, shortest, LONGEST_TIME);
}

/* A step of one lookahead needs no history, which costs about half as much as an event. A wider one
 * can save at most the fixed cost of steps, so it does not pay once that is below half. On a GPU it
 * must also save many steps, since each takes longer. */
static bool safe_steps_are_large_enough(const hd_steer *steer) {
    double safe = hd_steer_safe_events(steer), share = steer->costs.enough_safe_share;
    return safe >= 2 * steer->costs.step || (share > 0 && safe > share * steer->pending);
}

double hd_steer_window(const hd_steer *steer) {
    if (steer->named_window > 0) return steer->named_window;
    if (safe_steps_are_large_enough(steer)) return steer->lookahead;
    return fmax(steer->lookahead, as_time(steer, steer->step.events));
}

/* A named window may be far too wide, so it adds nothing. */
double hd_steer_reach(const hd_steer *steer) {
    double spare = steer->named_window > 0 ? 0 : WINDOWS_OF_STALE_NEWS * hd_steer_window(steer);
    return steer->lookahead + spare + as_time(steer, steer->reach.events);
}

/* The spacing is the new time that steps cover, for each event that they execute. A sample ends
 * with enough events, or with a stretch of time that should have held them several times over. It
 * moves the spacing half-way, on a logarithmic scale, and by at most a factor of four. */
static void measure_spacing(hd_steer *steer, const hd_step_report *report) {
    enum { LEAST_EVENTS = 16, QUIET_STRETCH = 4, MOST_CHANGE = 16 };
    if (report->to > steer->front) {
        steer->sampled_time += report->to - steer->front;
        steer->window_start = fmax(steer->front, report->from);
        steer->front = report->to;
    }
    steer->sampled_events += report->executed;
    double enough = fmax(LEAST_EVENTS, fmin(steer->step.events, 2 * steer->costs.step));
    /* Stragglers cover no new time. A sample of those alone would make a lookahead seem so full
     * that the device stopped speculating, and held up all the others. It would also shrink a large
     * step's window. */
    enough = fmax(enough, fmax(hd_steer_safe_events(steer), steer->step.events / 2));
    if (steer->sampled_events < enough &&
        steer->sampled_time < QUIET_STRETCH * enough * steer->spacing)
        return;
    double change = steer->sampled_time / fmax(steer->sampled_events, 1) / steer->spacing;
    steer->spacing *= sqrt(clamp(change, 1.0 / MOST_CHANGE, MOST_CHANGE));
    steer->spacing = clamp(steer->spacing, SHORTEST_TIME, LONGEST_TIME);
    steer->sampled_events = steer->sampled_time = 0;
}

/* A review needs costs that amount to more than a few rollbacks. And since the waste of a setting
 * shows only later, it needs twice that many events, or as much time spent otherwise. */
static bool is_due_for_review(const hd_steered *setting, const hd_costs *costs) {
    enum { LEAST_ROLLBACKS = 16 };
    double total = setting->overhead + setting->waste;
    return total >= LEAST_ROLLBACKS * costs->undo &&
           setting->executed + total / 2 >= 2 * setting->events;
}

/* Overhead falls as 1/n and waste rises as n, so their sum is least where they are equal, at n
 * times the square root of their ratio. A review goes half-way there on a logarithmic scale, and by
 * at most a factor of two. It is the same in both directions, so a setting recovers as fast as it
 * retreats. */
static void review(hd_steered *setting, const hd_costs *costs, double most_undone, double least,
                   double most) {
    if (!is_due_for_review(setting, costs)) return;
    double negligible = setting->executed / 512 + SHORTEST_TIME;
    double overhead =
        fmin(setting->overhead, most_undone * costs->undo * fmax(setting->executed, 1));
    double factor = sqrt(sqrt((overhead + negligible) / (setting->waste + negligible)));
    *setting = (hd_steered){.events = clamp(setting->events * clamp(factor, 0.5, 2), least, most)};
}

/* A step that merges undoes nothing of its own, but holds back its messages while it lasts. So half
 * of what others undo is put down to it. Any other step's rollbacks delay the others too, whose
 * work is undone in turn, so they count twice. */
static double waste_of_step(const hd_costs *costs, const hd_step_report *report) {
    double own = 2 * costs->undo * report->undone_by_window;
    if (!report->merged) return own;
    return own + costs->undo * report->undone_by_reach / 2 + costs->merge * report->most_merged;
}

/* A window of under one event keeps apart those that come in clusters. */
static void steer_step_size(hd_steer *steer, const hd_step_report *report) {
    enum { MOST_STEP_COSTS = 1024 };  /* beyond this, the overhead is not worth cutting */
    enum { MOST_IN_ONE_LIST = 8192 }; /* a step that merges must fit the cache as a whole */
    const double least = 0.25;
    const hd_costs *costs = &steer->costs;
    if (safe_steps_are_large_enough(steer)) return;
    steer->step.executed += report->executed;
    steer->step.overhead += costs->step;
    steer->step.waste += waste_of_step(costs, report);
    double most = fmin(MOST_STEP_COSTS * costs->step, report->events_that_fit);
    if (report->merged) most = fmin(most, MOST_IN_ONE_LIST);
    if (costs->wait > 0) most = fmin(most, steer->reach.events / 2);
    review(&steer->step, costs, 2 * MOST_UNDONE_BY_WINDOW, least, fmax(most, 1));
}

/* The reach never falls below what a device runs while it waits for the others once. So waste that
 * no setting can cure costs a constant factor, and the run never sinks to one event for each round.
 */
static void steer_reach(hd_steer *steer, const hd_step_report *report) {
    const double most = 1e12; /* more events than any memory holds */
    const hd_costs *costs = &steer->costs;
    bool named = steer->named_window > 0;
    steer->reach.executed += report->executed;
    steer->reach.waste += costs->undo * report->undone_by_reach;
    /* With the window fixed, the reach is all that is left to curb its waste. */
    if (named) steer->reach.waste += costs->undo * report->undone_by_window;
    if (report->cut_by_reach) steer->reach.overhead += costs->step + costs->undo * report->executed;
    review(&steer->reach, costs, named ? MOST_UNDONE_UNDER_A_NAMED_WINDOW : MOST_UNDONE_BY_REACH,
           fmax(costs->wait, 1), most);
}

void hd_steer_after_step(hd_steer *steer, const hd_step_report *report) {
    steer->pending = report->pending;
    measure_spacing(steer, report);
    if (steer->named_window == 0) steer_step_size(steer, report);
    steer_reach(steer, report);
}

/* A wait lasts for one reduction, and for the step that the others take before they join it.
 *
 * A waiting device takes no steps, but the slowest shows it how much time passes without an event.
 * Otherwise a spacing that is far too small would keep it waiting, and never be corrected.
 *
 * A device that ran far ahead while the model was quiet does its work nearer to the slowest once
 * that changes. The front is drawn back, so that this work counts as progress again. */
void hd_steer_after_estimate(hd_steer *steer, double slowest) {
    if (steer->waited && isfinite(slowest) && slowest > steer->front)
        measure_spacing(steer, &(hd_step_report){.from = slowest, .to = slowest});
    double window = fmin(hd_steer_window(steer), hd_steer_reach(steer));
    if (steer->waited) steer->reach.overhead += steer->costs.wait / 2 + window / steer->spacing;
    steer->waited = false;
    steer->slowest = slowest;
    steer->front = fmin(steer->front, slowest + hd_steer_reach(steer) + window);
    steer->window_start = fmin(steer->window_start, steer->front);
}
