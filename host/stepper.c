/* Chooses what a device's next step takes from the calendar, and under which limits. */
#include "host/calendar.h"
#include "host/device.h"

/* With this many times its cost in a lookahead, waiting for the others is cheaper than history. */
#define ENOUGH_TO_WAIT 64

enum { BURST = 24576 }; /* events that are too many for one sorted list */

void hd_device_refile(hd_device *device, hd_bag *events) {
    hd_step step = {.kind = HD_STEP_REFILE, .input = *events};
    *events = hd_bag_empty();
    device->backend->step(device->context, &step);
}

void hd_device_sift(hd_device *device, hd_bag *events) {
    hd_store *store = &device->store;
    hd_counter deferred = store->counts.deferred;
    hd_step step = {.kind = HD_STEP_RUN, .input = *events};
    *events = hd_bag_empty();
    store->view.limit = hd_moment_at(-1);
    device->backend->step(device->context, &step);
    store->counts.deferred = deferred;
}

static bool may_speculate(const hd_device *device) {
    const hd_steer *steer = &device->steer;
    int sync = device->job->settings.sync;
    if (sync == HD_SYNC_CONSERVATIVE || device->tight) return false;
    return sync == HD_SYNC_OPTIMISTIC || steer->fixed || device->gvt.interval > 0 ||
           steer->window > steer->lookahead ||
           steer->density < ENOUGH_TO_WAIT * device->job->wait_cost;
}

static double pending_events(const hd_store *store) {
    return (double)(int64_t)(store->pool.chunk_count * store->pool.chunk_bytes) /
           store->event_bytes;
}

/* Keeps the ticks near the window and the ring around `low`. A rebuild moves every event, so it
 * waits until as many have been handled: longer if the ticks are merely too fine, and less long if
 * they are so fine that the ring cuts steps short. Returns whether bags have changed. */
static bool tend_calendar(hd_device *device, double window, double most_ticks, double low) {
    hd_store *store = &device->store;
    const hd_routes *routes = &store->view.routes;
    uint64_t tick = hd_tick_of(routes, low);
    bool lost = (double)(int64_t)tick >= HD_LAST_TICK;
    bool coarse = window < device->width || tick < routes->base || low < routes->origin;
    bool fine = window > most_ticks * device->width;
    hd_bag stale = hd_bag_empty();
    double patience = coarse ? 1 : window < device->steer.widest ? 2 : 0.25;
    if (lost || ((coarse || fine) && device->credit >= patience * pending_events(store))) {
        device->width = window;
        device->steer.widest = hd_steer_widest(window);
        device->credit = 0;
        hd_calendar_rebuild(store, low, window, &stale);
    } else if (tick >= routes->base + HD_RING_BAGS / 2) {
        hd_calendar_turn(store, low, &stale);
    }
    if (!stale.first) return false;
    hd_device_refile(device, &stale);
    return true;
}

/* Events in a step whose history would still fit. */
static double fitting_events(const hd_device *device) {
    const hd_history *history = &device->store.history;
    return (double)(hd_history_allowance(history) + history->bytes) / 4 /
           device->job->setup.entry_bytes;
}

/* A step far larger than the last ones would be mostly rolled back, or its history would not fit.
 * Only the second overrides a window that the user named. */
static void guard_against_bursts(hd_device *device, const hd_bag *first) {
    hd_store *store = &device->store;
    hd_steer *steer = &device->steer;
    double bytes = (double)hd_bag_bytes(first) * steer->window;
    double unit = store->event_bytes * device->width;
    if (bytes < 64 * unit) return;
    double usual =
        fmax(4 * fmax(steer->largest, steer->most_taken), fmax(1024, 4 * steer->step_cost));
    double fitting = fitting_events(device);
    hd_steer_narrow(steer, bytes / unit, fmin(steer->fixed ? INFINITY : usual, fmax(fitting, 64)),
                    first->low.time);
}

/* Taking a bag to run a sliver of it is waste, unless nothing else can move GVT. */
static bool worth_taking(const hd_device *device, uint32_t index, hd_moment limit) {
    const hd_bag *bag = &device->store.bags[index];
    double edge = hd_calendar_edge(&device->store.view.routes, index, device->width);
    return (device->stalled && !hd_before(device->gvt.value, bag->low)) ||
           limit.time - bag->low.time >= (edge - bag->low.time) / 2 ||
           !hd_before(limit, device->stop) || device->job->devices == 1 ||
           hd_bag_bytes(bag) < 64 * (uint64_t)device->store.event_bytes;
}

/* Takes the first bag, and those after it that lie mostly before `horizon`. Returns the earliest
 * moment left. A GPU's window grows wide, but a step's history must still fit. */
static hd_moment take(hd_device *device, uint32_t bag, double horizon, hd_step *step) {
    hd_store *store = &device->store;
    double most_bytes =
        device->backend->host_memory ? INFINITY : fitting_events(device) * store->event_bytes;
    do {
        hd_store_take(store, bag, &step->input);
        step->high = hd_calendar_edge(&store->view.routes, bag, device->width);
        bag = hd_calendar_first(store);
    } while (bag < HD_RING_BAGS &&
             hd_calendar_edge(&store->view.routes, bag, device->width) - device->width / 2 <
                 horizon &&
             (double)(int64_t)(step->input.bytes + hd_bag_bytes(&store->bags[bag])) <= most_bytes);
    device->steer.starved |= bag < HD_CALENDAR_BAGS;
    return bag < HD_CALENDAR_BAGS ? store->bags[bag].low : hd_never();
}

/* Returns how many events the step took. */
static double run(hd_device *device, hd_step *step) {
    double taken = (double)(int64_t)step->input.bytes / device->store.event_bytes;
    device->credit += taken + device->steer.step_cost;
    device->stats.steps++;
    device->stalled = false;
    device->backend->step(device->context, step);
    return taken;
}

/* Where the lookahead alone gives large steps, they need no merging and can be split into tiles. */
static bool step_in_order(hd_device *device, uint32_t first, hd_moment low) {
    hd_store *store = &device->store;
    hd_steer *steer = &device->steer;
    uint64_t bytes = first < HD_RING_BAGS ? hd_bag_bytes(&store->bags[first]) : 0;
    if (bytes > BURST * (uint64_t)store->event_bytes && steer->window >= device->width)
        hd_steer_narrow(steer, (double)bytes / store->event_bytes * steer->window / device->width,
                        BURST / 4.0, low.time);
    if (tend_calendar(device, steer->window, 2, low.time)) return true;
    bool merges = fmax(steer->window, device->width) > steer->lookahead;
    hd_step step = {.kind = merges ? HD_STEP_IN_ORDER : HD_STEP_RUN, .input = hd_bag_empty()};
    hd_moment rest = take(device, first, fmin(low.time + steer->window, device->stop.time), &step);
    store->view.limit = hd_earlier(device->stop, merges ? rest : store->view.safe);
    store->most_merged = 0;
    steer->clipped |= steer->window < device->width;
    hd_counter before = store->counts.executed;
    double taken = run(device, &step);
    taken = fmax(taken, (double)(int64_t)(store->counts.executed - before));
    if (merges)
        device->safest = hd_later(device->safest, hd_earlier(hd_calendar_low(store), device->stop));
    hd_steer_in_order(steer, taken * fmin(1, steer->window / device->width), store->most_merged,
                      pending_events(store), low.time);
    return true;
}

static bool step_in_time_warp(hd_device *device, uint32_t first, hd_moment low) {
    hd_store *store = &device->store;
    hd_steer *steer = &device->steer;
    hd_view *view = &store->view;
    bool speculate = may_speculate(device), safe = hd_before(low, view->safe);
    double bound = device->gvt.leash;
    if (device->gvt.interval == 0 && device->job->devices > 1)
        bound = fmin(bound, device->gvt.value.time + steer->reach);
    if (!safe && (!speculate || low.time > bound)) {
        steer->reined |= speculate;
        return false;
    }
    if (speculate && first < HD_RING_BAGS && (steer->window > steer->lookahead || !safe))
        guard_against_bursts(device, &store->bags[first]);
    double window =
        !speculate && steer->lookahead > 0 && !steer->fixed ? steer->lookahead : steer->window;
    if (tend_calendar(device, window, speculate ? 4 : 1, low.time)) return true;

    view->limit = speculate ? device->stop : hd_earlier(device->stop, view->safe);
    if (!speculate && !worth_taking(device, first, view->limit)) return false;
    if (window < device->width ||
        low.time < view->routes.origin + (double)(int64_t)view->routes.base * device->width) {
        view->limit = hd_earlier(view->limit, hd_moment_after(low, window));
        steer->clipped = true;
    }
    hd_step step = {.kind = HD_STEP_RUN, .input = hd_bag_empty()};
    take(device, first, fmin(fmin(low.time + window, bound), view->limit.time), &step);
    hd_steer_after_step(steer, &store->counts, run(device, &step), low.time);
    return true;
}

bool hd_device_step(hd_device *device) {
    hd_store *store = &device->store;
    uint32_t first = hd_calendar_first(store);
    if (first == HD_CALENDAR_BAGS) return false;
    hd_moment low = store->bags[first].low;
    if (!hd_before(low, device->stop) || low.time >= device->gvt.leash) return false;
    if (device->job->devices == 1) {
        store->view.safe = hd_moment_after(low, device->steer.lookahead);
        device->safest = hd_later(device->safest, store->view.safe);
    }
    return (device->job->in_order ? step_in_order : step_in_time_warp)(device, first, low);
}
