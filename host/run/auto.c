#include "host/run/auto.h"

#include "base/system.h"
#include "host/run/census.h"
#include "host/run/load.h"

#include <stdio.h>

/* Events may be light and heavy by turns, so a period between readings has several estimates.
 * Half as many will do if it has many events. */
enum { ESTIMATES_IN_A_PERIOD = 4, MANY_EVENTS = 32768 };

/* A census costs a pause, and a look at each LP and chunk. With this many events between two of
 * them for each LP and pending event, that is well under a hundredth of the run. */
enum { EVENTS_BETWEEN_CENSUSES = 16 };

/* On a GPU, a run needs room for its history and for the work areas of its steps too. */
enum { GPU_ROOM_FACTOR = 2 };

static bool times_threads(const hd_auto *self) {
    return !self->hardware.gpus && self->threads.bounds.fewest < self->threads.bounds.most;
}

static double lp_count(const hd_auto *self) { return self->plan->setup->world.lp_count; }

static void start_timing_threads(hd_auto *self) {
    const hd_plan *plan = self->plan;
    hd_thread_bounds bounds = {.fewest = plan->open.fewest_threads,
                               .most = plan->open.most_threads,
                               .lps = lp_count(self),
                               .end = plan->setup->end,
                               .lookahead = plan->setup->world.lookahead_between_lps};
    hd_thread_policy_init(&self->threads, bounds, self->hardware.devices, self->now);
    self->wanted_threads = self->hardware.devices;
}

static uint32_t free_cores(const hd_auto *self, uint32_t own_threads) {
    return (uint32_t)fmin(hd_free_cores(self->machine_cores, own_threads), self->plan->open.cores);
}

/* Device 0 sees only its own. */
static double guess_pending(const hd_auto *self, const hd_pulse *pulse) {
    return hd_pending_events(pulse->store) * self->hardware.devices;
}

/* Returns whether the thread policy wants another count. */
static bool time_threads(hd_auto *self, hd_pulse *pulse) {
    hd_thread_policy *policy = &self->threads;
    const hd_headway *last = &policy->last.headway;
    self->now.seconds = hd_seconds() - self->origin;
    double period = hd_thread_policy_period(policy), passed = self->now.seconds - last->seconds;
    double rate = (self->now.events - last->events) / passed;
    pulse->events_to_next = rate * period / ESTIMATES_IN_A_PERIOD;
    bool has_many = self->now.events - last->events >= MANY_EVENTS;
    if (++self->estimates < ESTIMATES_IN_A_PERIOD / (has_many ? 2 : 1) || passed < period)
        return false;
    self->estimates = 0;
    hd_thread_reading reading = {.headway = self->now,
                                 .pending = guess_pending(self, pulse),
                                 .free_cores = free_cores(self, self->hardware.devices)};
    self->wanted_threads = hd_thread_policy_review(policy, &reading);
    return self->wanted_threads != self->hardware.devices;
}

/* Events in a unit of virtual time, lately. */
static double density(const hd_auto *self) {
    double time = self->now.time - self->marks[0].time;
    return time > 0 ? fmax(self->now.events - self->marks[0].events, 1) / time : INFINITY;
}

/* A run that is to drain is taken to have as many events to come as it has had. */
static double events_left(const hd_auto *self, double pending) {
    double end = self->plan->setup->end;
    return isfinite(end) ? density(self) * (end - self->now.time) : pending + self->now.events;
}

/* Whether a census could find that a GPU pays, if all pending events could run in one step. */
static bool gpu_might_pay(const hd_auto *self, double pending) {
    hd_parallelism at_best = {.events = pending, .busiest = pending / lp_count(self), .steps = 1};
    return hd_gpu_worth(at_best) >= self->worth_to_take &&
           hd_repays_starting_gpu(events_left(self, pending));
}

/* Moves the marks on, once a good part of the pending events has run. Returns whether it did. */
static bool move_marks(hd_auto *self, const hd_pulse *pulse) {
    enum { LEAST_EVENTS = 2048, MARKS_IN_A_GENERATION = 8 };
    if (self->now.events - self->marks[1].events < self->mark_events) return false;
    self->marks[0] = self->marks[1];
    self->marks[1] = self->now;
    self->mark_events = fmax(guess_pending(self, pulse) / MARKS_IN_A_GENERATION, LEAST_EVENTS);
    return self->marks[0].events > self->earlier_events;
}

/* Steps count as effort too, so a GPU whose steps have become nearly empty is soon looked at. */
static bool census_is_due(hd_auto *self, const hd_pulse *pulse) {
    bool moved = move_marks(self, pulse);
    double effort = self->now.events - self->census.events +
                    ((double)pulse->steps - self->census.steps) * pulse->store->backend->step_cost;
    bool has_waited = effort >= self->census.spacing;
    if (self->hardware.gpus) return has_waited;
    if (!moved) return false;
    double pending = guess_pending(self, pulse);
    return (has_waited || pending > 2 * self->census.pending) && gpu_might_pay(self, pending);
}

static bool watch(void *user, hd_pulse *pulse) {
    hd_auto *self = user;
    self->now.events = self->earlier_events + (double)pulse->events;
    self->now.time = pulse->gvt;
    self->census.is_due = self->may_use_gpus && census_is_due(self, pulse);
    bool wants_other_threads = times_threads(self) && time_threads(self, pulse);
    return wants_other_threads || self->census.is_due;
}

/* Looks for GPUs the first time that one would pay, since even that starts the driver. */
static bool has_gpus(hd_auto *self) {
    if (!self->has_probed) self->gpus = hd_find_gpu_stock(self->plan, self->note);
    self->has_probed = true;
    self->may_use_gpus = self->gpus.most > 0;
    return self->may_use_gpus;
}

/* No fewer than can hold the run. 0 if all of them cannot. */
static uint32_t count_gpus(const hd_auto *self, hd_parallelism offered) {
    const hd_plan *plan = self->plan;
    uint32_t now = self->hardware.gpus ? self->hardware.devices : 0;
    double bytes = GPU_ROOM_FACTOR * hd_plan_bytes_needed(plan, self->census.pending);
    double fewest = fmax(ceil(bytes / (double)self->gpus.memory), self->gpus.fewest);
    if (fewest > self->gpus.most) return now;
    return (uint32_t)fmax(fewest, hd_gpus_that_pay(offered, now, self->gpus.most));
}

static void consider_taking_gpus(hd_auto *self, hd_parallelism offered, hd_hardware *next) {
    if (hd_gpu_worth(offered) < self->worth_to_take || !has_gpus(self)) return;
    uint32_t count = count_gpus(self, offered);
    if (!count) return;
    *next = (hd_hardware){.gpus = true, .devices = count};
    self->worth_taken = hd_gpu_worth(offered);
}

/* A GPU that never paid was taken on a wrong prediction, so the next must promise twice as much. */
static void consider_leaving_gpus(hd_auto *self, hd_parallelism offered, hd_hardware *next) {
    const hd_plan *plan = self->plan;
    bool pays = hd_gpu_worth(offered) >= hd_worth_to_keep_gpu(plan->open.cores);
    if (pays || !plan->open.backend) {
        self->worth_taken = 0;
        if (has_gpus(self)) next->devices = count_gpus(self, offered);
        return;
    }
    self->worth_to_take = fmax(self->worth_to_take, 2 * self->worth_taken);
    *next = (hd_hardware){.devices = plan->open.fewest_threads};
}

static void note_census(hd_auto *self, const hd_device_set *set, double events_between) {
    self->census.events = self->now.events;
    self->census.steps = (double)set->devices[0].stepper.steps;
    self->census.spacing = events_between * (self->census.pending + lp_count(self));
    self->census.is_due = false;
}

/* On a GPU, the steps need not be predicted. */
static hd_status take_census(hd_auto *self, hd_device_set *set, hd_hardware *next) {
    hd_parallelism offered;
    HD_TRY(hd_census_take(set, density(self), &offered));
    self->census.pending = hd_census_pending(set);
    if (self->hardware.gpus) {
        double steps = (double)set->devices[0].stepper.steps - self->census.steps;
        double events = fmax(self->now.events - self->census.events, 1);
        offered.steps = fmax(offered.events * steps / events, 1);
        consider_leaving_gpus(self, offered, next);
    } else {
        consider_taking_gpus(self, offered, next);
    }
    note_census(self, set, EVENTS_BETWEEN_CENSUSES);
    return HD_OK;
}

static hd_status choose(void *user, hd_device_set *set, double seconds, hd_hardware *next) {
    hd_auto *self = user;
    self->now.seconds = seconds;
    self->now.events = self->earlier_events;
    for (uint32_t i = 0; i < set->plan->local_devices; i++) {
        const hd_counts *counts = &set->devices[i].store.counts;
        self->now.events += (double)(counts->executed - counts->undone);
    }
    self->now.time = set->devices[0].stepper.stop.time;
    if (!self->hardware.gpus) next->devices = self->wanted_threads;
    return self->census.is_due ? take_census(self, set, next) : HD_OK;
}

static const char *why_changed(hd_hardware before, hd_hardware now) {
    if (!now.gpus) return "too few events could run at once for a GPU";
    if (!before.gpus) return "enough events could run at once";
    return now.devices > before.devices ? "enough events could run at once for more GPUs"
                                        : "too few events could run at once for more GPUs";
}

static void begin_leg(hd_auto *self, hd_hardware hardware, double seconds) {
    hd_hardware before = self->hardware;
    double handover_seconds = seconds - self->now.seconds;
    self->hardware = hardware;
    self->now.seconds = seconds;
    self->earlier_events = self->now.events;
    self->marks[0] = self->marks[1] = self->now;
    self->estimates = 0;
    self->census.steps = 0;
    if (!before.gpus && !self->hardware.gpus) {
        hd_thread_policy_moved(&self->threads, self->hardware.devices, self->now, handover_seconds);
        return;
    }
    self->reason = why_changed(before, self->hardware);
    start_timing_threads(self);
}

static void give_up(hd_auto *self, const char *refusal) {
    snprintf(self->note->text, sizeof self->note->text,
             "the run stayed on its devices, because %.400s", refusal);
    if (self->hardware.gpus || self->worth_taken > 0) self->may_use_gpus = false;
    if (!self->hardware.gpus && self->wanted_threads != self->hardware.devices)
        hd_thread_policy_refused(&self->threads, self->wanted_threads);
    self->wanted_threads = self->hardware.devices;
    self->worth_taken = 0;
}

static void resume(void *user, hd_hardware hardware, double seconds, const char *refusal) {
    hd_auto *self = user;
    self->origin = hd_seconds() - seconds;
    if (refusal) give_up(self, refusal);
    if (!hd_same_hardware(self->hardware, hardware)) begin_leg(self, hardware, seconds);
}

static const char *reason(void *user) {
    const hd_auto *self = user;
    return times_threads(self) && self->threads.reason ? self->threads.reason : self->reason;
}

hd_chooser hd_auto_open(hd_auto *self, const hd_plan *plan, hd_plan_note *note,
                        hd_hardware *first) {
    /* The hints have chosen a GPU or passed it over, and are checked sooner than a census is. */
    enum { EVENTS_BEFORE_FIRST_CENSUS = 4 };
    *self = (hd_auto){.plan = plan,
                      .note = note,
                      .hardware = hd_plan_hardware(plan),
                      .now = {.time = plan->start.reached},
                      .machine_cores = hd_machine_cores(),
                      .worth_to_take = hd_worth_to_take_gpu(plan->open.cores)};
    self->marks[0] = self->marks[1] = self->now;
    self->may_use_gpus = plan->open.backend || (self->hardware.gpus && plan->open.count);
    self->census.spacing =
        EVENTS_BEFORE_FIRST_CENSUS * (plan->setup->expected_events + lp_count(self));
    if (!self->hardware.gpus && self->hardware.devices > plan->open.fewest_threads) {
        uint32_t cores = free_cores(self, 1);
        if (cores < self->hardware.devices) {
            self->hardware.devices = (uint32_t)fmax(cores, plan->open.fewest_threads);
            self->reason = "other work kept the cores busy";
        }
    }
    start_timing_threads(self);
    *first = self->hardware;
    return (hd_chooser){
        .self = self, .watch = watch, .choose = choose, .resume = resume, .reason = reason};
}
