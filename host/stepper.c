/* Chooses what a device's next step takes from the calendar, and under which limits. */
#include "host/calendar.h"
#include "host/device.h"

/* With this many times its cost in a lookahead, waiting for the others is cheaper than history. */
#define ENOUGH_TO_WAIT 64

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

/* Keeps the ticks near the window and the ring around `low`. A rebuild moves every event, so it
 * waits until as many have been handled. Returns whether bags have changed. */
static bool tend_calendar(hd_device *device, double window, double low) {
    hd_store *store = &device->store;
    const hd_routes *routes = &store->view.routes;
    uint64_t tick = hd_tick_of(routes, low);
    bool lost = (double)(int64_t)tick >= HD_LAST_TICK;
    bool unfit = window < device->width || window >= 8 * device->width || tick < routes->base ||
                 low < routes->origin;
    hd_bag stale = hd_bag_empty();
    if (lost || (unfit && device->credit * store->event_bytes >=
                              (double)(store->pool.chunk_count * store->pool.chunk_bytes))) {
        device->width = window;
        device->credit = 0;
        hd_calendar_rebuild(store, low, window, &stale);
    } else if (tick >= routes->base + HD_RING_BAGS / 2) {
        hd_calendar_turn(store, low, &stale);
    }
    if (!stale.first) return false;
    hd_device_refile(device, &stale);
    return true;
}

/* A step far larger than the last ones would be mostly rolled back, or would not fit. */
static void guard_against_bursts(hd_device *device, const hd_bag *first) {
    hd_store *store = &device->store;
    hd_steer *steer = &device->steer;
    double bytes = (double)hd_bag_bytes(first) * steer->window;
    double unit = store->event_bytes * device->width;
    if (bytes < 64 * unit) return;
    double room = (double)(hd_memory_room(&store->memory) + store->memory.idle);
    double most =
        fmin(fmax(fmax(4 * fmax(steer->largest, steer->most_taken), 1024), 4 * steer->step_cost),
             room / 8 / device->job->setup.entry_bytes);
    if (bytes <= most * unit) return;
    hd_steer_narrow(steer, bytes / unit, most, first->low.time);
    if (bytes / unit * device->job->setup.entry_bytes > room / 2) device->tight = true;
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

/* Takes the first bag, and those after it that lie mostly before `horizon`. */
static void take(hd_device *device, uint32_t bag, double horizon, hd_step *step) {
    hd_store *store = &device->store;
    do {
        hd_store_take(store, bag, &step->input);
        step->high = hd_calendar_edge(&store->view.routes, bag, device->width);
        bag = hd_calendar_first(store);
    } while (bag < HD_RING_BAGS &&
             hd_calendar_edge(&store->view.routes, bag, device->width) - device->width / 2 <
                 horizon);
    device->steer.starved |= bag < HD_CALENDAR_BAGS;
}

bool hd_device_step(hd_device *device) {
    hd_store *store = &device->store;
    hd_steer *steer = &device->steer;
    hd_view *view = &store->view;
    uint32_t first = hd_calendar_first(store);
    if (first == HD_CALENDAR_BAGS) return false;
    hd_moment low = store->bags[first].low;
    if (device->job->devices == 1) {
        view->safe = hd_moment_after(hd_earlier(low, store->inbox), steer->lookahead);
        device->safest = hd_later(device->safest, view->safe);
    }
    if (!hd_before(low, device->stop) || low.time >= device->gvt.leash) return false;
    bool speculate = may_speculate(device);
    if (speculate && first < HD_RING_BAGS &&
        (steer->window > steer->lookahead || !hd_before(low, view->safe))) {
        guard_against_bursts(device, &store->bags[first]);
        speculate = !device->tight;
    }
    double window = steer->window, bound = device->gvt.leash;
    if (!speculate && steer->lookahead > 0 && !steer->fixed) window = steer->lookahead;
    if (device->gvt.interval == 0 && device->job->devices > 1)
        bound = fmin(bound, device->gvt.value.time + steer->reach);
    if (!hd_before(low, view->safe) && (!speculate || low.time > bound)) {
        steer->reined |= speculate;
        return false;
    }
    if (tend_calendar(device, window, low.time)) return true;

    view->limit = speculate ? device->stop : hd_earlier(device->stop, view->safe);
    if (!speculate && !worth_taking(device, first, view->limit)) return false;
    if (window < device->width ||
        low.time < view->routes.origin + (double)(int64_t)view->routes.base * device->width) {
        view->limit = hd_earlier(view->limit, hd_moment_after(low, window));
        steer->clipped = true;
    }
    double horizon = low.time + window;
    if (horizon > bound) horizon = bound;
    hd_step step = {.kind = HD_STEP_RUN, .input = hd_bag_empty()};
    take(device, first, horizon < view->limit.time ? horizon : view->limit.time, &step);
    double taken = (double)(int64_t)step.input.bytes / store->event_bytes;
    device->credit += taken + steer->step_cost;
    device->stats.steps++;
    device->stalled = false;
    device->backend->step(device->context, &step);
    hd_steer_after_step(steer, &store->counts, taken, low.time);
    return true;
}
