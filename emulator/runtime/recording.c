#include "emulator/runtime/recording.h"

#include "emulator/runtime/roofline.h"
#include "emulator/runtime/stopwatch.h"
#include "emulator/runtime/trace_output.h"

#include <math.h>
#include <stdio.h>

/* Calls are looked up by the address of their name, since each is made many times. */
typedef struct {
    const char *call;
    uint16_t label, computation_label;
} call_labels;

enum { CALL_SLOTS = 1024 }; /* several for each call that the library has */

static call_labels *labels_of(const char *call) {
    static call_labels slots[CALL_SLOTS];
    size_t slot = (uintptr_t)call / 8 % CALL_SLOTS;
    while (slots[slot].call && slots[slot].call != call) slot = (slot + 1) % CALL_SLOTS;
    if (!slots[slot].call) slots[slot] = (call_labels){call, emu_label(call), 0};
    return &slots[slot];
}

/* Computation outside any region is named after the call that it leads up to. */
static uint16_t computation_label(const emu_rank *rank) {
    if (rank->region) return rank->region;
    call_labels *labels = labels_of(rank->call);
    if (!labels->computation_label) {
        char name[REPLAY_LONGEST_NAME + 1];
        snprintf(name, sizeof name, "before %s", rank->call);
        labels->computation_label = emu_label(name);
    }
    return labels->computation_label;
}

void emu_charge(emu_rank *rank, double ns) {
    rank->unrecorded += ns;
    rank->thread.clock += ns / emu_job->machine.cpu_speed;
}

double emu_charge_stretch(emu_rank *rank) {
    double ns =
        emu_job->fixed_steps ? emu_job->step_ns : emu_allow_for_memory(emu_stopwatch_read());
    emu_charge(rank, ns);
    return ns;
}

void emu_enter_call(emu_rank *rank, const char *call) {
    rank->call = call;
    rank->thread.label = labels_of(call)->label;
}

void emu_resume_program(void) {
    if (!emu_job->fixed_steps) emu_stopwatch_start();
}

void emu_begin_library_work(void) { emu_resume_program(); }

void emu_charge_if_timed(emu_rank *rank) {
    if (!emu_job->fixed_steps) emu_charge_stretch(rank);
}

static uint32_t add(emu_rank *rank, const emu_chain *chain, replay_op op, uint16_t label) {
    return emu_log_add(&rank->log, op, label, chain->frontier.pooled, chain->frontier.count);
}

void emu_chain_await(emu_chain *chain, uint32_t op, uint32_t until) {
    emu_pooled_append(&chain->frontier, (emu_dependency){op, until});
}

void emu_chain_follow(emu_chain *chain, uint32_t op, uint32_t until) {
    chain->frontier.count = 0;
    emu_chain_await(chain, op, until);
}

void emu_chain_compute(emu_rank *rank, emu_chain *chain, double ns, uint16_t label) {
    replay_op op = {.kind = REPLAY_CALC,
                    .amount = (uint64_t)fmin(round(ns), (double)REPLAY_MAX_AMOUNT)};
    emu_chain_follow(chain, add(rank, chain, op, label), REPLAY_DONE);
}

void emu_record_computation(emu_rank *rank, double least_ns) {
    if (rank->unrecorded < fmax(least_ns, 1)) return;
    emu_chain_compute(rank, &rank->thread, rank->unrecorded, computation_label(rank));
    rank->unrecorded = 0;
}

/* Several operations may hang from one frontier. A wide one first narrows to an empty computation,
 * or each of them would have an edge from each of its members. */
static void narrow(emu_rank *rank, emu_chain *chain) {
    enum { WIDEST_FRONTIER = 3 };
    if (chain->frontier.count > WIDEST_FRONTIER) emu_chain_compute(rank, chain, 0, chain->label);
}

uint32_t emu_chain_add(emu_rank *rank, emu_chain *chain, replay_op op) {
    narrow(rank, chain);
    return add(rank, chain, op, chain->label);
}

static void await_frontier(emu_chain *chain, const emu_chain *other) {
    for (size_t i = 0; i < other->frontier.count; i++)
        emu_pooled_append(&chain->frontier, other->frontier.pooled[i]);
}

void emu_chain_branch(emu_rank *rank, emu_chain *branch) {
    narrow(rank, &rank->thread);
    *branch = (emu_chain){.clock = rank->thread.clock, .label = rank->thread.label};
    await_frontier(branch, &rank->thread);
}

void emu_chain_merge(emu_rank *rank, emu_chain *branch) {
    await_frontier(&rank->thread, branch);
    rank->thread.clock = fmax(rank->thread.clock, branch->clock);
    emu_pooled_free(&branch->frontier);
    *branch = (emu_chain){0};
}
