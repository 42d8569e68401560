#include "emulator/mpi/plan.h"

#include "emulator/runtime/recording.h"
#include "emulator/runtime/scheduler.h"
#include "emulator/runtime/stopwatch.h"
#include "emulator/runtime/verdict.h"

#include <limits.h>
#include <math.h>

/* Reducing less takes too little time to be worth an operation in the trace. */
enum { LEAST_TIMED_BYTES = 4096 };

typedef enum { SEND, RECEIVE, END_ROUND, COPY, REDUCE, UNPACK } step_kind;

struct emu_step {
    step_kind kind;
    int peer;
    size_t offset, bytes; /* that it sends, receives, writes or unpacks */
    union {
        struct {
            size_t offset; /* that it reads */
            size_t stride, target_stride, count;
        } source;
        emu_data data;
    };
};

/* For each rank, its plans that are under way. */
static emu_plan **under_way;

emu_plan *emu_plan_new(emu_comm *comm, emu_signature signature) {
    emu_comm_meet(comm, signature);
    return emu_plan_for_meeting(comm);
}

emu_plan *emu_plan_for_meeting(emu_comm *comm) {
    emu_plan *plan = emu_pool_take(sizeof *plan);
    *plan = (emu_plan){.owner = emu_running};
    plan->rank = comm->rank;
    plan->size = comm->size;
    plan->members = emu_members_keep(comm->members);
    plan->envelope =
        (emu_envelope){comm->context + 1, comm->rank, (int)(comm->collectives % INT_MAX)};
    plan->call = emu_running->call;
    emu_plan_reserve(plan, 0);
    return plan;
}

void emu_plan_free(emu_plan *plan) {
    if (plan->reducer.type) emu_type_release(plan->reducer.type);
    emu_members_release((emu_members *)plan->members);
    emu_pooled_free(&plan->space);
    emu_pooled_free(&plan->steps);
    emu_pool_return(plan, sizeof *plan);
}

void emu_plan_use_reducer(emu_plan *plan, emu_reducer reducer) {
    plan->reducer = reducer;
    emu_type_keep(reducer.type);
}

size_t emu_plan_reserve(emu_plan *plan, size_t bytes) {
    const size_t alignment = _Alignof(max_align_t); /* a user's operation may work in place */
    size_t offset = plan->space.count, padded = (bytes / alignment + 1) * alignment;
    emu_pooled_reserve(&plan->space, padded);
    plan->space.count += padded;
    return offset;
}

void emu_plan_pack(emu_plan *plan, emu_data data, size_t offset) {
    emu_pack(data, plan->space.pooled + offset);
}

void emu_plan_send(emu_plan *plan, int peer, size_t offset, size_t bytes) {
    emu_pooled_append(&plan->steps, (emu_step){SEND, peer, offset, bytes});
}

void emu_plan_receive(emu_plan *plan, int peer, size_t offset, size_t bytes) {
    emu_pooled_append(&plan->steps, (emu_step){RECEIVE, peer, offset, bytes});
}

void emu_plan_end_round(emu_plan *plan) { emu_pooled_append(&plan->steps, (emu_step){END_ROUND}); }

void emu_plan_copy_strided(emu_plan *plan, emu_strided from, emu_strided to, size_t count,
                           size_t bytes) {
    emu_pooled_append(&plan->steps,
                      (emu_step){COPY, 0, to.offset, bytes,
                                 .source = {from.offset, from.stride, to.stride, count}});
}

void emu_plan_copy(emu_plan *plan, size_t from, size_t to, size_t bytes) {
    emu_plan_copy_strided(plan, (emu_strided){from}, (emu_strided){to}, 1, bytes);
}

void emu_plan_reduce(emu_plan *plan, size_t in, size_t inout, size_t bytes) {
    emu_pooled_append(&plan->steps, (emu_step){REDUCE, 0, inout, bytes, .source = {in}});
}

void emu_plan_unpack(emu_plan *plan, size_t offset, emu_data data) {
    if (!emu_bytes(data)) return;
    emu_type_keep(data.type);
    emu_pooled_append(&plan->steps, (emu_step){UNPACK, 0, offset, emu_bytes(data), .data = data});
}

static bool is_message(const emu_step *step) { return step->kind == SEND || step->kind == RECEIVE; }

static bool is_buffered(const emu_step *step) {
    return step->kind == SEND && emu_collective_flags(step->bytes) & REPLAY_BUFFERED;
}

static void start_message(emu_plan *plan, const emu_step *step, emu_transfer *transfer) {
    uint32_t peer = plan->members->members[step->peer];
    if (step->kind == RECEIVE) {
        emu_envelope envelope = plan->envelope;
        envelope.source = step->peer;
        emu_receive(&plan->chain, transfer, (int)peer, envelope);
    } else {
        emu_message *message = emu_message_new(step->bytes);
        memcpy(message->data, plan->space.pooled + step->offset, step->bytes);
        emu_send(&plan->chain, transfer, message, peer, plan->envelope,
                 emu_collective_flags(step->bytes));
    }
    if (transfer->done) return;
    transfer->countdown = &plan->round;
    plan->round.pending++;
}

static void start_round(emu_plan *plan) {
    const emu_step *steps = plan->steps.pooled + plan->next_step;
    size_t count = 1;
    while (plan->next_step + count < plan->steps.count && is_message(&steps[count])) count++;
    plan->transfers = emu_pool_take(count * sizeof *plan->transfers);
    plan->transfer_count = count;
    for (size_t i = 0; i < count; i++) start_message(plan, &steps[i], &plan->transfers[i]);
}

static void take_message(emu_plan *plan, const emu_step *step, emu_message *message) {
    if (message->bytes != step->bytes) {
        emu_running->call = plan->call;
        emu_fail_call("mismatched collectives: rank %u sends %zu bytes, and this rank expects %zu",
                      message->from, message->bytes, step->bytes);
    }
    memcpy(plan->space.pooled + step->offset, message->data, step->bytes);
    emu_message_free(message);
}

static void end_round(emu_plan *plan) {
    const emu_step *steps = plan->steps.pooled + plan->next_step;
    emu_chain *chain = &plan->chain;
    /* The rank's own clock has waited for its turn on the core. */
    if (emu_job->machine.shares_cores) chain->clock = fmax(chain->clock, emu_running->thread.clock);
    chain->frontier.count = 0;
    for (size_t i = 0; i < plan->transfer_count; i++) {
        emu_transfer *transfer = &plan->transfers[i];
        emu_pass_transfer(chain, transfer);
        if (!is_buffered(&steps[i])) emu_chain_await(chain, transfer->op, REPLAY_DONE);
        if (transfer->is_receive) take_message(plan, &steps[i], transfer->message);
    }
    if (!chain->frontier.count)
        emu_chain_await(chain, plan->transfers[plan->transfer_count - 1].op, REPLAY_DONE);
    plan->next_step += plan->transfer_count;
    emu_pool_return(plan->transfers, plan->transfer_count * sizeof *plan->transfers);
    plan->transfers = NULL;
}

static void reduce(emu_plan *plan, const emu_step *step) {
    bool timed = step->bytes >= LEAST_TIMED_BYTES && !emu_job->fixed_steps;
    if (timed) emu_stopwatch_start();
    emu_reduce(&plan->reducer, plan->space.pooled + step->source.offset,
               plan->space.pooled + step->offset, step->bytes);
    if (!timed) return;
    double ns = emu_stopwatch_read();
    emu_chain_compute(emu_running, &plan->chain, ns, plan->chain.label);
    plan->chain.clock += ns / emu_job->machine.cpu_speed;
}

static void work_on_data(emu_plan *plan, const emu_step *step) {
    char *space = plan->space.pooled;
    if (step->kind == COPY) {
        for (size_t i = 0; i < step->source.count; i++)
            memcpy(space + step->offset + i * step->source.target_stride,
                   space + step->source.offset + i * step->source.stride, step->bytes);
    } else if (step->kind == REDUCE) {
        reduce(plan, step);
    } else if (step->kind == UNPACK) {
        emu_unpack(space + step->offset, step->bytes, step->data);
        emu_type_release(step->data.type);
    }
}

/* Whether the step touches the program's memory or runs its code. */
static bool needs_its_rank(const emu_plan *plan, const emu_step *step) {
    return step->kind == UNPACK || (step->kind == REDUCE && !plan->reducer.predefined);
}

static void take_steps(emu_plan *plan, bool in_own_turn) {
    while (!plan->round.pending && plan->next_step < plan->steps.count) {
        const emu_step *step = &plan->steps.pooled[plan->next_step];
        if (plan->transfers) {
            end_round(plan);
        } else if (is_message(step)) {
            start_round(plan);
        } else if (in_own_turn || !needs_its_rank(plan, step)) {
            work_on_data(plan, step);
            plan->next_step++;
        } else {
            break;
        }
    }
    plan->is_in_background = plan->round.pending && plan->round.ready;
}

/* Most rounds need nothing but the plan's own space. Taking them in the rank's name, but without
 * its stack and globals, saves a switch for each round. */
static void continue_in_background(void *subject) {
    emu_plan *plan = subject;
    emu_running = plan->owner;
    take_steps(plan, false);
    if (plan->is_in_background) emu_note_next_round(emu_plan_obstacle(plan));
    else emu_wake(plan->owner);
    emu_running = NULL;
}

static void advance(emu_plan *plan) {
    if (plan->is_in_background) return;
    take_steps(plan, true);
    plan->done = plan->next_step == plan->steps.count;
}

void emu_plan_start(emu_plan *plan) {
    if (!under_way) under_way = (emu_plan **)emu_new(emu_job->ranks, sizeof(emu_plan *));
    emu_record_computation(emu_running, 0);
    emu_chain_branch(emu_running, &plan->chain);
    /* On a shared core, each round has to wait for its rank's turn. */
    if (!emu_job->machine.shares_cores)
        plan->round = (emu_countdown){0, continue_in_background, plan};
    advance(plan);
    if (plan->done) return;
    plan->next = under_way[emu_running->id];
    under_way[emu_running->id] = plan;
}

void emu_plans_advance(void) {
    if (!under_way) return;
    for (emu_plan **link = &under_way[emu_running->id]; *link;) {
        advance(*link);
        if ((*link)->done) *link = (*link)->next;
        else link = &(*link)->next;
    }
}

const emu_transfer *emu_plan_obstacle(const emu_plan *plan) {
    size_t index = 0;
    while (index + 1 < plan->transfer_count && plan->transfers[index].done) index++;
    return &plan->transfers[index];
}
