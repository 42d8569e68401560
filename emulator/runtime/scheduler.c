#include "emulator/runtime/scheduler.h"

#include "emulator/runtime/fibers.h"
#include "emulator/runtime/globals.h"
#include "emulator/runtime/memory_watch.h"
#include "emulator/runtime/streams.h"

#include <heddle/detail/heap.h>
#include <math.h>

typedef struct {
    double time;
    uint64_t order;
    void (*happen)(void *subject);
    void *subject;
} event;

static bool is_earlier(const void *left, const void *right) {
    const event *a = left, *b = right;
    return a->time != b->time ? a->time < b->time : a->order < b->order;
}

static const hd_ordering by_time = {sizeof(event), is_earlier};

typedef struct {
    bool waiting, had_last_turn;
} rank_status;

static REPLAY_LIST(event) events;  /* a heap */
static REPLAY_LIST(event) at_once; /* in the order of their coming */
static uint64_t events_so_far;
static double now;
static double horizon; /* the latest event that is not an idle rank's next poll */
static rank_status *statuses;
static double *core_free; /* when each core's last rank gave it up */
static bool winding_down;

static void push(double time, void (*happen)(void *subject), void *subject) {
    if (!replay_reserve(&events, 1)) emu_out_of_memory(events.count * sizeof(event));
    hd_heap_push(by_time, events.items, events.count++,
                 &(event){time, events_so_far++, happen, subject});
}

void emu_schedule(double time, void (*happen)(void *subject), void *subject) {
    horizon = fmax(horizon, time);
    push(time, happen, subject);
}

void emu_schedule_at_once(void (*happen)(void *subject), void *subject) {
    emu_append(&at_once, (event){.happen = happen, .subject = subject});
}

/* Each of these may add more. */
static void let_happen_at_once(void) {
    for (size_t i = 0; i < at_once.count; i++) at_once.items[i].happen(at_once.items[i].subject);
    at_once.count = 0;
}

/* As in AMPI, a rank keeps its core until it waits. */
static void take_turn(void *subject) {
    emu_rank *rank = subject;
    if (statuses[rank->id].had_last_turn) return;
    statuses[rank->id].had_last_turn = winding_down;
    rank->thread.clock = fmax(rank->thread.clock, core_free[emu_job->seats[rank->id].core]);
    emu_streams_switch(rank->id);
    emu_globals_switch(rank->id);
    emu_job->running_rank = (int32_t)rank->id;
    emu_running = rank;
    emu_fiber_run(rank->id);
    emu_running = NULL;
    emu_job->running_rank = EMU_NO_RANK;
    if (rank->ended) emu_globals_discard();
    emu_watch_memory(rank->id);
}

/* With many ranks, nothing of one is left in the cache by its next turn. */
static void prefetch(const event *coming) {
    const size_t start_of_subject = 128;
    emu_prefetch(coming->subject, start_of_subject);
    if (coming->happen != take_turn) return;
    uint32_t id = (uint32_t)((const emu_rank *)coming->subject - emu_ranks);
    emu_fiber_prefetch(id);
    emu_globals_prefetch(id);
}

static void give_up_core(const emu_rank *rank) {
    core_free[emu_job->seats[rank->id].core] = rank->thread.clock;
}

static uint32_t core_count(void) {
    uint32_t cores = 0;
    for (uint32_t id = 0; id < emu_job->ranks; id++)
        if (emu_job->seats[id].core >= cores) cores = emu_job->seats[id].core + 1;
    return cores;
}

void emu_run_ranks(void (*body)(void)) {
    statuses = emu_new(emu_job->ranks, sizeof *statuses);
    core_free = emu_new(core_count(), sizeof *core_free);
    emu_fibers_open(body);
    for (uint32_t id = 0; id < emu_job->ranks; id++) emu_schedule(0, take_turn, &emu_ranks[id]);
    while (events.count) {
        event next = events.items[0];
        hd_heap_pop(by_time, events.items, events.count--);
        if (events.count) prefetch(&events.items[0]);
        now = fmax(now, next.time);
        next.happen(next.subject);
        let_happen_at_once();
    }
}

void emu_wait(emu_rank *rank) {
    statuses[rank->id].waiting = true;
    give_up_core(rank);
    emu_fiber_suspend(rank->id);
}

static void wake_at(double time, emu_rank *rank) {
    if (!statuses[rank->id].waiting) return;
    statuses[rank->id].waiting = false;
    emu_schedule(time, take_turn, rank);
}

void emu_wake(emu_rank *rank) { wake_at(fmax(now, rank->thread.clock), rank); }

void emu_wake_early(emu_rank *rank) { wake_at(now, rank); }

static void let_earlier_events_happen(emu_rank *rank, double slack_ns) {
    bool is_next =
        !at_once.count && (!events.count || events.items[0].time + slack_ns > rank->thread.clock);
    if (is_next && !winding_down) return;
    push(rank->thread.clock, take_turn, rank);
    emu_fiber_suspend(rank->id);
}

void emu_catch_up(emu_rank *rank) { emu_catch_up_roughly(rank, 0); }

void emu_catch_up_roughly(emu_rank *rank, double slack_ns) {
    horizon = fmax(horizon, rank->thread.clock);
    give_up_core(rank);
    let_earlier_events_happen(rank, slack_ns);
    emu_watch_memory(rank->id);
}

bool emu_catch_up_idly(emu_rank *rank, double skip_ns) {
    /* When all ranks only poll, switching would be most of the work. */
    enum { POLLS_PER_TURN = 64 };
    static uint32_t idle_polls;
    bool others_are_busy = rank->thread.clock < horizon;
    give_up_core(rank);
    if (others_are_busy) rank->thread.clock = fmin(rank->thread.clock + skip_ns, horizon);
    if (others_are_busy || ++idle_polls % POLLS_PER_TURN == 0) let_earlier_events_happen(rank, 0);
    return others_are_busy;
}

void emu_end_rank(emu_rank *rank) {
    rank->ended = true;
    give_up_core(rank);
    emu_fiber_end(rank->id);
}

void emu_wind_down(void) { winding_down = true; }
