#include "host/schedule/stepper.h"

#include "base/invariant.h"
#include "host/schedule/longest_batch.h"
#include "kernels/annex.h"

/* A bag or a step with fewer events than this is too cheap to be worth avoiding. */
enum { FEW_EVENTS = 64 };

/* A step that merges runs a bag of up to this many windows whole, which is cheaper than putting a
 * part of it back. */
enum { WINDOWS_IN_A_MERGED_BAG = 2 };

void hd_stepper_init(hd_stepper *stepper, const hd_plan *plan, hd_store *store, const hd_gvt *gvt) {
    const hd_setup *setup = plan->setup;
    double start = isfinite(plan->start.reached) ? plan->start.reached : 0;
    *stepper = (hd_stepper){.plan = plan, .store = store, .gvt = gvt};
    hd_in_order_init(&stepper->sizer, setup->world.lookahead);
    /* A GPU has no cheaper step than one that runs all that is safe. */
    double lookahead = plan->costs.enough_safe_share > 0 ? setup->world.lookahead_between_lps
                                                         : setup->world.lookahead;
    hd_steer_init(&stepper->steer, plan->costs, lookahead, plan->settings->window, start,
                  setup->expected_events / plan->devices);
    hd_calendar_init(&stepper->calendar, store, start, hd_stepper_window(stepper));
}

double hd_stepper_window(const hd_stepper *stepper) {
    return stepper->plan->in_order ? stepper->sizer.window : hd_steer_window(&stepper->steer);
}

static double events_in(const hd_stepper *stepper, uint64_t bytes) {
    return (double)(int64_t)bytes / stepper->store->event_bytes; /* signed converts faster */
}

/* Fits the calendar to the window and to the next event. `*refiled` says whether events have
 * changed bags, so that the step must be chosen afresh. */
static hd_status tend_calendar(hd_stepper *stepper, hd_calendar_wish wish, bool *refiled) {
    hd_bag stale = hd_bag_empty();
    hd_calendar_tend(&stepper->calendar, &wish, &stale);
    *refiled = !hd_bag_is_empty(&stale);
    stepper->refilings += *refiled;
    stepper->refiled_bytes += stale.bytes;
    return *refiled ? hd_device_refile(stepper->store, &stale) : HD_OK;
}

/* The events in a step whose history would still fit, with room for a few steps like it; but at
 * least a few. */
static double events_that_fit(const hd_stepper *stepper) {
    enum { STEPS_IN_HISTORY = 4 };
    const hd_history *history = &stepper->store->history;
    double bytes = (double)(hd_history_allowance(history) + history->bytes) / STEPS_IN_HISTORY;
    return fmax(bytes / stepper->plan->setup->entry_bytes, FEW_EVENTS);
}

/* How much a step should take. */
typedef struct {
    double horizon;      /* the bags that lie mostly before this */
    double most_events;  /* but no more than these, after the first bag */
    double far_horizon;  /* and those before this, */
    double least_events; /* as long as it has fewer than these */
} appetite;

/* Takes at least the first bag. What the step sends and runs itself must not pass the events that
 * are left, so the view's limit is drawn back to the first of them. */
static void take_bags(hd_stepper *stepper, uint32_t bag, appetite wanted, hd_step *step) {
    hd_store *store = stepper->store;
    const hd_calendar *calendar = &stepper->calendar;
    for (;;) {
        hd_store_take(store, bag, &step->input);
        step->high = hd_calendar_edge(calendar, bag);
        bag = hd_calendar_first(store);
        if (bag >= HD_RING_BAGS) break;
        double middle = hd_calendar_edge(calendar, bag) - calendar->tick_width / 2;
        double events = events_in(stepper, step->input.bytes + hd_bag_bytes(&store->bags[bag]));
        bool in_window = middle < wanted.horizon && events <= wanted.most_events;
        bool fills_up = middle < wanted.far_horizon && events <= wanted.least_events;
        if (!in_window && !fills_up) break;
    }
    if (bag < HD_CALENDAR_BAGS)
        store->view.limit = hd_earlier(store->view.limit, store->bags[bag].low);
}

static hd_status run(hd_stepper *stepper, hd_step *step, double *taken) {
    *taken = events_in(stepper, step->input.bytes);
    stepper->calendar.credit += *taken + stepper->plan->costs.step;
    stepper->steps++;
    stepper->gvt_is_stalled = false;
    hd_store *store = stepper->store;
    uint32_t longest = 0;
    if (hd_machine_has_gpus(&stepper->plan->machine))
        HD_TRY(hd_find_longest_batch(store, &step->input, &longest));
    stepper->longest_batches += longest;
    hd_counter deferred_before = store->counts.deferred;
    HD_TRY(hd_device_step(store, step));
    /* A GPU puts off an event whose storage has no room to grow. */
    bool may_lack_room = store->view.refusals && store->counts.deferred > deferred_before;
    return may_lack_room ? hd_annexes_tend(store) : HD_OK;
}

/* One sorted list of more events than this would not fit the cache. */
static void guard_in_order_against_bursts(hd_stepper *stepper, uint32_t first, double now) {
    enum { BURST = 24576, AFTER_BURST = BURST / 4 };
    hd_in_order_sizer *sizer = &stepper->sizer;
    double width = stepper->calendar.tick_width;
    if (first >= HD_RING_BAGS || sizer->window < width) return;
    double in_bag = events_in(stepper, hd_bag_bytes(&stepper->store->bags[first]));
    if (in_bag > BURST) hd_in_order_narrow(sizer, in_bag * sizer->window / width, AFTER_BURST, now);
}

/* For one CPU device. Where the lookahead alone gives large steps, they need no merging, and can be
 * split into shards like any others. */
static hd_status step_in_order(hd_stepper *stepper, uint32_t first, hd_moment low, bool *worked) {
    hd_store *store = stepper->store;
    guard_in_order_against_bursts(stepper, first, low.time);
    double window = stepper->sizer.window;
    hd_calendar_wish wish = {.low = low.time, .window = window, .ticks = 1, .most_ticks = 2};
    HD_TRY(tend_calendar(stepper, wish, worked));
    if (*worked) return HD_OK;

    double width = stepper->calendar.tick_width;
    bool merges = fmax(window, width) > stepper->sizer.lookahead;
    hd_step step = {.kind = merges ? HD_STEP_IN_ORDER : HD_STEP_RUN, .input = hd_bag_empty()};
    appetite wanted = {.horizon = fmin(low.time + window, stepper->stop.time),
                       .most_events = INFINITY};
    store->view.limit = merges ? stepper->stop : hd_earlier(stepper->stop, store->view.safe);
    take_bags(stepper, first, wanted, &step);
    hd_counter executed_before = store->counts.executed;
    double taken;
    HD_TRY(run(stepper, &step, &taken));
    *worked = true;

    if (merges)
        stepper->highest_safe =
            hd_later(stepper->highest_safe, hd_earlier(hd_calendar_low(store), stepper->stop));
    double size = fmax(taken, (double)(int64_t)(store->counts.executed - executed_before));
    hd_in_order_report report = {.now = low.time,
                                 .events = size * fmin(1, window / width),
                                 .most_merged = step.most_merged,
                                 .clipped = window < width,
                                 .pending = hd_calendar_size(&stepper->calendar),
                                 .widest = hd_calendar_widest_step(&stepper->calendar)};
    hd_in_order_after_step(&stepper->sizer, &report);
    return HD_OK;
}

/* With so many times the cost of a wait in the lookahead between LPs, waiting is cheaper than
 * keeping history. */
static bool has_enough_safe_events_to_wait(const hd_stepper *stepper) {
    enum { ENOUGH_TO_WAIT = 64 };
    const hd_steer *steer = &stepper->steer;
    double safe_events = stepper->store->view.world.lookahead_between_lps / steer->spacing;
    return safe_events >= ENOUGH_TO_WAIT * steer->costs.wait;
}

static bool may_speculate(const hd_stepper *stepper) {
    const hd_steer *steer = &stepper->steer;
    int sync = stepper->plan->settings->sync;
    if (sync == HD_SYNC_CONSERVATIVE || stepper->short_of_memory) return false;
    if (sync == HD_SYNC_OPTIMISTIC || steer->named_window > 0 || hd_gvt_has_interval(stepper->gvt))
        return true;
    bool needs_wider_steps = hd_steer_window(steer) > steer->lookahead;
    if (stepper->plan->devices == 1) return needs_wider_steps;
    if (has_enough_safe_events_to_wait(stepper)) return false;
    return needs_wider_steps || !steer->costs.waits_are_brief;
}

double hd_stepper_reach_end(const hd_stepper *stepper) {
    if (hd_gvt_has_interval(stepper->gvt)) return 0;
    return stepper->steer.slowest + hd_steer_reach(&stepper->steer);
}

/* The time past which the device does not speculate. A named interval leaves only GVT's own leash
 * and the throttle's cut-off, past which the device's input is held at its senders.
 * A device that is alone is its own slowest, at `low`. */
static double optimism_bound(const hd_stepper *stepper, double low) {
    const hd_gvt *gvt = stepper->gvt;
    if (hd_gvt_has_interval(gvt)) return fmin(gvt->leash, stepper->store->view.routes.hold_from);
    if (stepper->plan->devices > 1) return hd_stepper_reach_end(stepper);
    return stepper->steer.named_window > 0 ? low + hd_steer_reach(&stepper->steer) : INFINITY;
}

/* For a step that runs only up to `limit`. Taking a bag to run a sliver of it is waste, unless
 * waiting would not raise the limit. */
static bool worth_taking(const hd_stepper *stepper, uint32_t index, hd_moment limit) {
    const hd_bag *bag = &stepper->store->bags[index];
    double edge = hd_calendar_edge(&stepper->calendar, index);
    bool runs_half_of_it = limit.time - bag->low.time >= (edge - bag->low.time) / 2;
    bool gvt_waits_for_it = stepper->gvt_is_stalled && !hd_before(stepper->gvt->value, bag->low);
    bool limit_is_final = !hd_before(limit, stepper->stop) || stepper->plan->devices == 1;
    return runs_half_of_it || gvt_waits_for_it || limit_is_final ||
           events_in(stepper, hd_bag_bytes(bag)) < FEW_EVENTS;
}

/* A step far larger than it should be would be mostly rolled back, or its history would not fit.
 * Only the second bounds a window that the user named, or one within the lookahead. */
static double most_speculative_events(const hd_stepper *stepper, double window) {
    enum { BURST = 4, NEVER_A_BURST = 16 };
    const hd_steer *steer = &stepper->steer;
    double fitting = events_that_fit(stepper);
    if (steer->named_window > 0 || window <= steer->lookahead) return fitting;
    return fmin(fitting, fmax(BURST * window / steer->spacing, NEVER_A_BURST));
}

/* The first bag is always taken whole. If it holds more than the step should run, or covers more
 * than `span`, the limit puts the rest back; but never what is safe. */
static hd_moment limit_within_first_bag(const hd_stepper *stepper, const hd_bag *first, double span,
                                        double most_events) {
    double width = stepper->calendar.tick_width;
    double events = events_in(stepper, hd_bag_bytes(first));
    if (events * fmin(1, span / width) > most_events)
        return hd_later(hd_moment_after(first->low, width * most_events / events),
                        stepper->store->view.safe);
    if (hd_calendar_first_bag_exceeds(&stepper->calendar, first->low.time, span))
        return hd_moment_after(first->low, span);
    return hd_never();
}

/* How much of its first bag a step may run. One that merges cannot roll itself back, so from a
 * straggler it goes on as far as it would fill up. */
static double span_of_first_bag(const hd_stepper *stepper, double low, double window,
                                const appetite *wanted) {
    if (!stepper->plan->merges || window <= stepper->steer.lookahead) return window;
    double span = fmax(window, wanted->far_horizon - low), width = stepper->calendar.tick_width;
    return width <= WINDOWS_IN_A_MERGED_BAG * span ? fmax(span, width) : span;
}

/* A lookahead's worth of events can be run without history only if steps end at the edges of bags.
 * Any other window changes all the time, and ticks of a third of its width leave it room to. A step
 * that merges gets that room by running bags whole, so it can have fewer bags in the cache. */
static hd_calendar_wish calendar_wish(const hd_stepper *stepper, double low, double window,
                                      bool speculate) {
    const hd_steer *steer = &stepper->steer;
    if (window == steer->lookahead || window == steer->named_window)
        return (hd_calendar_wish){
            .low = low, .window = window, .ticks = 1, .most_ticks = speculate ? 4 : 1};
    if (!stepper->plan->merges || !speculate)
        return (hd_calendar_wish){.low = low, .window = window, .ticks = 3, .most_ticks = 12};
    double widest = WINDOWS_IN_A_MERGED_BAG * hd_calendar_usual_window(&stepper->calendar, window);
    return (hd_calendar_wish){.low = low, .window = widest, .ticks = 2, .most_ticks = 8};
}

static hd_status run_and_steer(hd_stepper *stepper, hd_step *step, bool cut_by_reach) {
    hd_store *store = stepper->store;
    hd_counts before = store->counts;
    hd_step_report report = {.from = step->input.low.time, .cut_by_reach = cut_by_reach};
    /* On a device that is alone, every rollback comes of the window. */
    store->view.window_start = stepper->plan->devices > 1 ? stepper->steer.window_start : 0;
    double taken;
    HD_TRY(run(stepper, step, &taken));
    if (stepper->plan->merges)
        hd_calendar_note_window(&stepper->calendar, hd_steer_window(&stepper->steer),
                                taken + stepper->plan->costs.step);
    report.to = fmin(fmin(step->high, step->reached), store->view.limit.time);
    if (stepper->plan->costs.enough_safe_share > 0)
        report.pending = events_in(stepper, hd_calendar_bytes(store));
    report.merged = step->kind == HD_STEP_MERGE;
    report.most_merged = step->most_merged;
    report.events_that_fit = events_that_fit(stepper);
    report.executed = (double)(store->counts.executed - before.executed);
    report.undone_by_reach = (double)(store->counts.undone_by_reach - before.undone_by_reach);
    report.undone_by_window =
        (double)(store->counts.undone - before.undone) - report.undone_by_reach;
    /* Putting an event back costs about as much as running one, where undoing it costs `undo`. */
    report.undone_by_window +=
        (double)(store->counts.overtaken - before.overtaken) / stepper->plan->costs.undo;
    hd_steer_after_step(&stepper->steer, &report);
    return HD_OK;
}

/* A step that starts at a straggler would be nearly empty, so it is filled up from further on. */
static appetite time_warp_appetite(const hd_stepper *stepper, double low, double window,
                                   double last, bool speculate) {
    const hd_steer *steer = &stepper->steer;
    appetite wanted = {.horizon = fmin(low + window, last),
                       .most_events =
                           speculate ? most_speculative_events(stepper, window) : INFINITY};
    if (speculate && steer->named_window == 0) {
        wanted.far_horizon = fmin(steer->front + window, last);
        wanted.least_events = fmin(window / steer->spacing, wanted.most_events);
    }
    return wanted;
}

static hd_status step_in_time_warp(hd_stepper *stepper, uint32_t first, hd_moment low,
                                   bool *worked) {
    hd_store *store = stepper->store;
    hd_steer *steer = &stepper->steer;
    if (stepper->steps == 0 && first < HD_RING_BAGS)
        hd_steer_before_first_step(steer, events_in(stepper, hd_bag_bytes(&store->bags[first])),
                                   stepper->calendar.tick_width);
    bool speculate = may_speculate(stepper);
    double bound = optimism_bound(stepper, low.time);
    if (!hd_before(low, store->view.safe) && (!speculate || low.time > bound)) {
        if (speculate) hd_steer_note_wait(steer);
        return HD_OK;
    }
    bool by_lookahead = !speculate && steer->lookahead > 0 && steer->named_window == 0;
    double window = by_lookahead ? steer->lookahead : hd_steer_window(steer);
    /* A step that merges its short sends in can run all that is safe at once. */
    if (!speculate && steer->named_window == 0 && store->backend->merges_short_sends)
        window = fmax(window, store->view.world.lookahead_between_lps);
    bool cut_by_reach = speculate && !hd_gvt_has_interval(stepper->gvt) &&
                        steer->named_window > hd_steer_reach(steer);
    if (cut_by_reach) window = hd_steer_reach(steer);
    HD_TRY(tend_calendar(stepper, calendar_wish(stepper, low.time, window, speculate), worked));
    if (*worked) return HD_OK;

    hd_moment limit = speculate ? stepper->stop : hd_earlier(stepper->stop, store->view.safe);
    if (!speculate && !worth_taking(stepper, first, limit)) return HD_OK;
    appetite wanted =
        time_warp_appetite(stepper, low.time, window, fmin(bound, limit.time), speculate);
    double span = speculate ? span_of_first_bag(stepper, low.time, window, &wanted) : window;
    store->view.limit = hd_earlier(
        limit, limit_within_first_bag(stepper, &store->bags[first], span, wanted.most_events));
    wanted.horizon = fmin(wanted.horizon, store->view.limit.time);
    wanted.far_horizon = fmin(wanted.far_horizon, store->view.limit.time);
    hd_step step = {.kind = HD_STEP_RUN, .input = hd_bag_empty(), .reached = INFINITY};
    take_bags(stepper, first, wanted, &step);
    /* A sample of the loads is a slice of a step's list, which merging would disturb. */
    if (stepper->plan->merges && !store->view.sampled && speculate && window > steer->lookahead) {
        step.kind = HD_STEP_MERGE;
        step.high = fmax(step.high, wanted.horizon);
        step.most_merges = (size_t)wanted.most_events;
    }
    *worked = true;
    return run_and_steer(stepper, &step, cut_by_reach);
}

hd_status hd_stepper_step(hd_stepper *stepper, bool *worked) {
    hd_store *store = stepper->store;
    const hd_gvt *gvt = stepper->gvt;
    *worked = false;
    uint32_t first = hd_calendar_first(store);
    if (first == HD_CALENDAR_BAGS) return HD_OK;
    hd_moment low = store->bags[first].low;
    /* Invariant: no pending event precedes GVT. The history that it would roll back is gone. */
    HD_ASSERT(store->error, !hd_before(low, gvt->value),
              "an event for time %.17g is pending after GVT passed it", low.time);
    if (!hd_before(low, stepper->stop) || gvt->blocked || low.time >= gvt->leash) return HD_OK;
    /* A device that is alone need not wait for an estimate: its next event is GVT. */
    if (stepper->plan->devices == 1) {
        store->view.safe = hd_moment_after(low, store->view.world.lookahead_between_lps);
        stepper->highest_safe = hd_later(stepper->highest_safe, store->view.safe);
    }
    if (stepper->plan->in_order) return step_in_order(stepper, first, low, worked);
    return step_in_time_warp(stepper, first, low, worked);
}

void hd_stepper_check_memory(hd_stepper *stepper) {
    if (stepper->plan->in_order) return;
    stepper->short_of_memory =
        hd_history_allowance(&stepper->store->history) < stepper->plan->setup->entry_bytes;
}

static void raise_safe_horizon(hd_stepper *stepper, hd_moment gvt_before) {
    const hd_gvt *gvt = stepper->gvt;
    hd_view *view = &stepper->store->view;
    hd_moment safe = hd_gvt_safe_horizon(gvt, view->world.lookahead_between_lps);
    bool advanced = hd_before(gvt_before, gvt->value) || hd_before(view->safe, safe);
    stepper->gvt_is_stalled = !advanced || gvt->transit.time == INFINITY;
    view->safe = hd_later(view->safe, safe);
    stepper->highest_safe = hd_later(stepper->highest_safe, view->safe);
}

/* Freed history is kept for reuse, unless under an eighth of the device's memory is left. */
static void collect_fossils(hd_stepper *stepper) {
    hd_store *store = stepper->store;
    bool memory_is_scarce = hd_memory_room(&store->memory) < store->memory.limit / 8;
    hd_history_collect(&store->history, stepper->gvt->value.time, memory_is_scarce);
}

/* GVT itself lags behind, for as long as a bucket has any message in flight. Among many devices one
 * nearly always has, and a reach from there would make even the slowest device wait. */
static double slowest_device(const hd_gvt *gvt) {
    return gvt->pending.time < INFINITY ? fmax(gvt->pending.time, gvt->value.time)
                                        : gvt->value.time;
}

void hd_stepper_on_estimate(hd_stepper *stepper, hd_moment gvt_before) {
    raise_safe_horizon(stepper, gvt_before);
    collect_fossils(stepper);
    hd_stepper_check_memory(stepper);
    hd_steer_after_estimate(&stepper->steer, slowest_device(stepper->gvt));
}

void hd_stepper_forget_safe_horizon(hd_stepper *stepper) {
    stepper->store->view.safe = stepper->gvt->value;
}
