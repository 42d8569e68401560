/* The device loop: receive, take part in GVT, step, send. */
#include "base/system.h"
#include "host/calendar.h"
#include "host/device.h"

enum { REQUEST_INTERRUPT = 1, STUCK_FOR_GOOD = 1000 };

/* A device that is alone needs GVT only now and then. */
enum { STEPS_ALONE = 1024, EVENTS_ALONE = 4096 };

static double now(const hd_device *device) { return device->net->ops->now(device->net); }

static void note_blocked(hd_device *device, bool blocked) {
    if (blocked == (device->blocked_since >= 0)) return;
    if (!blocked) device->stats.blocked_seconds += now(device) - device->blocked_since;
    device->blocked_since = blocked ? now(device) : -1;
}

/* Keeps between half and all of HD_MAX_SAMPLES, evenly spread over the estimates so far. */
static void sample(hd_device *device) {
    hd_device_stats *stats = &device->stats;
    if (device->estimates++ % device->sample_stride && !device->stopped) return;
    if (stats->sample_count == HD_MAX_SAMPLES) {
        stats->sample_count /= 2;
        device->sample_stride *= 2;
        for (size_t i = 0; i < stats->sample_count; i++) stats->samples[i] = stats->samples[2 * i];
    }
    double time = now(device);
    double waiting = device->blocked_since >= 0 ? time - device->blocked_since : 0;
    stats->samples[stats->sample_count++] =
        (hd_sample){time - device->started, fmin(device->gvt.value.time, device->stop.time),
                    stats->blocked_seconds + waiting, device->store.counts.executed,
                    device->store.counts.undone};
}

static void report_progress(hd_device *device, uint64_t events) {
    const hd_job *job = device->job;
    if (!job->on_progress) return;
    double time = hd_seconds();
    if (time - device->reported < 0.2) return;
    device->reported = time;
    hd_progress progress = {device->gvt.value.time, job->setup.end, time - job->started,
                            events + job->outcome.committed_before};
    job->on_progress(job->progress_user, &progress);
}

static void collect_fossils(hd_device *device) {
    hd_store *store = &device->store;
    uint64_t room = hd_memory_room(&store->memory);
    hd_history_collect(&store->history, device->gvt.value.time, room < store->memory.limit / 8);
}

static void watch_memory(hd_device *device) {
    if (device->job->in_order) return;
    device->tight = hd_history_allowance(&device->store.history) < device->job->setup.entry_bytes;
}

/* Steps without history have run past GVT, so the cut lies at or above every safe horizon. */
static void cut_short(hd_device *device) {
    hd_moment cut = hd_later(device->safest, device->gvt.value);
    device->interrupted = true;
    if (device->stopped || !hd_before(cut, device->stop)) return;
    device->stop = device->store.view.limit = cut;
    hd_blocks_visit(device, HD_STEP_REWIND);
}

static void on_estimate(hd_device *device, const hd_tally *total, hd_moment gvt_before) {
    hd_gvt *gvt = &device->gvt;
    hd_view *view = &device->store.view;
    hd_moment safe = hd_gvt_safe_horizon(gvt, device->steer.lookahead);
    device->stalled = !hd_before(gvt_before, gvt->value) && !hd_before(view->safe, safe);
    if (gvt->transit.time == INFINITY) device->stalled = true;
    view->safe = hd_later(view->safe, safe);
    device->safest = hd_later(device->safest, view->safe);
    /* With nothing on its way, no twin can come for an anti-event at GVT. */
    bool stuck = !hd_before(gvt_before, gvt->value) && gvt->in_flight.time == INFINITY &&
                 !hd_before(gvt->value, device->store.bags[HD_BAG_PARKED].low) &&
                 hd_before(gvt->value, total->pending);
    device->stuck_estimates = stuck && gvt->value.time < INFINITY ? device->stuck_estimates + 1 : 0;
    if (device->stuck_estimates > STUCK_FOR_GOOD)
        hd_error_record(&device->error, HD_FAILED,
                        "an anti-event at time %.17g has no event to cancel; a handler is not "
                        "deterministic (try `check`)",
                        gvt->value.time);
    device->stopped = !hd_before(gvt->value, device->stop) && gvt->transit.time == INFINITY;
    /* The ring of buckets should reach past most sends, so that old buckets settle. */
    if (gvt->interval == 0) gvt->bucket = 3 * device->steer.window;
    collect_fossils(device);
    watch_memory(device);
    hd_steer_after_gvt(&device->steer, &device->store.counts);
    hd_device_throttle(device);
    sample(device);
    if (device->index == 0) {
        hd_sink_release(&device->job->sink, device->stopped ? hd_never() : gvt->value,
                        &device->error);
        report_progress(device, total->events);
    }
    if (total->requests & REQUEST_INTERRUPT && !device->interrupted) cut_short(device);
    if (!device->error.status) hd_migration_on_estimate(device, total);
}

static bool finish_reduction(hd_device *device) {
    hd_tally total;
    if (!device->reducing || !device->net->ops->reduce_end(device->net, &total)) return false;
    device->reducing = false;
    device->gvt.reductions++;
    hd_moment before = device->gvt.value;
    if (device->gvt.algorithm->complete(&device->gvt, &total)) on_estimate(device, &total, before);
    return true;
}

static bool begin_reduction(hd_device *device, bool idle) {
    if (device->reducing || device->migration.stage == HD_DECIDING) return false;
    const hd_counts *counts = &device->store.counts;
    hd_standing standing = {hd_calendar_low(&device->store), counts->executed,
                            idle || device->tight};
    hd_tally tally = hd_tally_neutral();
    if (!device->gvt.algorithm->contribute(&device->gvt, &standing, &tally)) return false;
    tally.pending = standing.pending;
    tally.unsent = hd_device_unsent(device);
    tally.moved_bytes = device->migration.moved_bytes;
    tally.events = counts->executed - counts->undone;
    if (__atomic_load_n(&device->job->interrupted, __ATOMIC_RELAXED))
        tally.requests |= REQUEST_INTERRUPT;
    device->net->ops->reduce_begin(device->net, &tally);
    return device->reducing = true;
}

/* Files what a GPU has accepted, and gives parked events another try after any arrival. */
static bool settle_arrivals(hd_device *device) {
    hd_store *store = &device->store;
    hd_bag events = hd_bag_empty();
    if (device->arrivals) hd_store_take(store, HD_BAG_PARKED, &events);
    if (!events.first && store->inbox.time == INFINITY) return device->arrivals = false;
    device->arrivals = false;
    hd_device_refile(device, &events);
    return true;
}

static bool run_steps(hd_device *device) {
    const hd_counts *counts = &device->store.counts;
    hd_counts before = *counts;
    uint64_t steps = device->stats.steps;
    bool alone = device->job->devices == 1 && device->gvt.trigger != HD_TRIGGER_COUNT;
    int done = 0;
    while (!device->error.status && hd_device_step(device) && ++done < STEPS_ALONE && alone &&
           counts->executed - before.executed < EVENTS_ALONE && !device->tight)
        watch_memory(device);
    watch_memory(device);
    if (done && device->net->ops->charge) {
        hd_effort effort = {.steps = device->stats.steps - steps,
                            .events = counts->executed - before.executed,
                            .work = counts->work - before.work,
                            .undone = counts->undone - before.undone,
                            .lps = device->store.local_lps};
        note_blocked(device, false);
        device->net->ops->charge(device->net, &effort);
    }
    return done;
}

void hd_device_resume(hd_device *device, double stop) {
    device->stop = hd_moment_at(stop);
    device->stopped = false;
    device->blocked_since = -1;
    if (device->estimates) return;
    device->started = device->reported = now(device);
    hd_device_throttle(device);
}

bool hd_device_blocked(const hd_device *device) {
    return device->gvt.leash < 0 && !device->store.view.activity;
}

hd_poll hd_device_poll(hd_device *device) {
    if (device->error.status) return HD_POLL_STOPPED;
    const hd_net_ops *ops = device->net->ops;
    if (device->stopped)
        return !ops->rest || ops->rest(device->net) ? HD_POLL_STOPPED : HD_POLL_IDLE;
    bool congested = ops->progress(device->net);
    bool busy = finish_reduction(device);
    if (device->stopped) {
        note_blocked(device, false);
        return HD_POLL_BUSY;
    }
    busy |= hd_device_receive(device);
    /* A GPU files its inbox in passing, with the next step. */
    if (device->store.bags[HD_BAG_PARKED].first) busy |= settle_arrivals(device);
    double waited = device->blocked_since >= 0 ? now(device) : 0;
    bool held = device->migration.stage != HD_SETTLED && !device->job->settings.lb_async;
    bool stepped = !congested && !held && run_steps(device);
    if (stepped && device->blocked_since >= 0) {
        device->stats.blocked_seconds += waited - device->blocked_since;
        device->blocked_since = -1;
    }
    if (!stepped) {
        busy |= settle_arrivals(device);
        note_blocked(device, true);
    }
    if (device->error.status) return HD_POLL_STOPPED;
    if (!congested) hd_device_flush(device);
    busy |= begin_reduction(device, !stepped && !congested);
    return busy || stepped ? HD_POLL_BUSY : HD_POLL_IDLE;
}
