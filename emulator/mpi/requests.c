#include "emulator/mpi/requests.h"

#include "emulator/runtime/recording.h"
#include "emulator/runtime/scheduler.h"
#include "emulator/runtime/verdict.h"

/* The few instructions between two calls would double the trace if each were an operation. So less
 * than this much computation is put off to the next. A receive that is posted a little early
 * changes nothing, whereas computation that moves behind a wait lengthens the critical path. */
#define LEAST_NS_BEFORE_RECEIVE 1000.0
#define LEAST_NS_BEFORE_WAIT 50.0

enum {
    /* A rank that only sends lets the receivers catch up after this much, or it would fill memory.
     */
    MOST_BYTES_AHEAD = 1 << 20
};

typedef struct {
    emu_countdown countdown; /* of the requests that it is waiting for */
    size_t bytes_ahead;
    emu_request *abandoned;
} rank_requests;

static rank_requests *own_requests(void) {
    static rank_requests *all;
    if (!all) all = emu_new(emu_job->ranks, sizeof *all);
    return &all[emu_running->id];
}

emu_request *emu_request_new(const emu_request *description) {
    if (description->data.type) emu_type_keep(description->data.type);
    emu_request *request = emu_pool_take(sizeof *request);
    *request = *description;
    return request;
}

void emu_request_free(emu_request *request) {
    if (request->data.type) emu_type_release(request->data.type);
    emu_pool_return(request, sizeof *request);
}

void emu_empty_status(MPI_Status *status, int source) {
    if (status) *status = (MPI_Status){source, MPI_ANY_TAG, MPI_SUCCESS};
}

void emu_message_status(MPI_Status *status, const emu_message *message) {
    if (status)
        *status = (MPI_Status){message->entry.envelope.source, message->entry.envelope.tag,
                               MPI_SUCCESS, false, message->bytes};
}

/* The network's costs are those of contiguous data. An MPI library first copies any other, and that
 * of a send which a receive will replace. The copy counts as computation. */
static bool needs_extra_copy(const emu_request *request) {
    return request->replaces || !emu_is_packed(request->data.type);
}

static void start_send(emu_request *request) {
    emu_rank *rank = emu_running;
    emu_message *message = emu_message_new(emu_bytes(request->data));
    bool is_timed = needs_extra_copy(request);
    if (is_timed) emu_begin_library_work();
    emu_pack(request->data, message->data);
    if (is_timed) emu_charge_if_timed(rank);
    rank_requests *own = own_requests();
    own->bytes_ahead += sizeof *message + message->bytes;
    emu_record_computation(rank, 0);
    emu_send(&rank->thread, &request->transfer, message, (uint32_t)request->peer, request->envelope,
             request->flags);
    emu_chain_follow(&rank->thread, request->transfer.op, REPLAY_STARTED);
    if (own->bytes_ahead < MOST_BYTES_AHEAD) return;
    own->bytes_ahead = 0;
    emu_catch_up(rank);
}

static void activate(emu_request *request) {
    request->active = true;
    request->cancelled = request->delivered = false;
    emu_empty_status(&request->status,
                     request->peer == MPI_PROC_NULL ? MPI_PROC_NULL : MPI_ANY_SOURCE);
}

void emu_request_start(emu_request *request) {
    activate(request);
    if (request->peer == MPI_PROC_NULL) return;
    if (request->kind == EMU_SEND) {
        start_send(request);
        return;
    }
    emu_record_computation(emu_running, LEAST_NS_BEFORE_RECEIVE);
    emu_receive(&emu_running->thread, &request->transfer, request->peer, request->envelope);
}

void emu_request_start_claimed(emu_request *request, emu_message *message) {
    activate(request);
    emu_receive_claimed(&emu_running->thread, &request->transfer, message);
}

static bool has_transfer(const emu_request *request) {
    return request->kind != EMU_COLLECTIVE && request->peer != MPI_PROC_NULL && !request->cancelled;
}

bool emu_request_is_done(const emu_request *request) {
    if (request->kind == EMU_COLLECTIVE) return !request->plan || request->plan->done;
    return !has_transfer(request) || request->transfer.done;
}

static void deliver(emu_request *request) {
    emu_message *message = request->transfer.message;
    size_t room = emu_bytes(request->data);
    emu_message_status(&request->status, message);
    if (message->bytes > room) {
        request->status.heddle_bytes = room;
        request->status.MPI_ERROR =
            emu_raise(request->comm, request->errhandler, MPI_ERR_TRUNCATE,
                      "the message is truncated: rank %u sent %zu bytes with tag %d, and the "
                      "receive has room "
                      "for %zu",
                      message->from, message->bytes, message->entry.envelope.tag, room);
    }
    bool is_timed = needs_extra_copy(request);
    if (is_timed) emu_begin_library_work();
    emu_unpack(message->data, request->status.heddle_bytes, request->data);
    if (is_timed) emu_charge_if_timed(emu_running);
    emu_message_free(message);
    request->transfer.message = NULL;
}

void emu_progress(void) {
    emu_plans_advance();
    for (emu_request **link = &own_requests()->abandoned; *link;) {
        emu_request *request = *link;
        if (request->transfer.done) {
            *link = request->next;
            deliver(request);
            emu_request_free(request);
        } else {
            link = &request->next;
        }
    }
}

void emu_note_request(const emu_request *request) {
    if (request->kind == EMU_COLLECTIVE) emu_note_transfer(emu_plan_obstacle(request->plan), true);
    else emu_note_transfer(&request->transfer, false);
}

static bool is_active(const emu_request *request) { return request && request->active; }

static void set_countdowns(emu_request *const *requests, size_t count, emu_countdown *countdown) {
    for (size_t i = 0; i < count; i++)
        if (is_active(requests[i]) && has_transfer(requests[i]) && !requests[i]->transfer.done)
            requests[i]->transfer.countdown = countdown;
}

/* The rank is woken only when enough transfers are done, or when one of its plans needs it. */
void emu_wait_for(emu_request *const *requests, size_t count, size_t needed) {
    rank_requests *own = own_requests();
    for (;;) {
        emu_progress();
        size_t done = 0, open_plans = 0;
        const emu_request *open = NULL;
        for (size_t i = 0; i < count; i++) {
            if (!is_active(requests[i])) continue;
            if (emu_request_is_done(requests[i])) {
                done++;
            } else {
                open_plans += requests[i]->kind == EMU_COLLECTIVE;
                if (!open) open = requests[i];
            }
        }
        if (done >= needed || !open) return;
        own->countdown.pending =
            (uint32_t)(needed - done > open_plans ? needed - done - open_plans : 1);
        own->bytes_ahead = 0;
        emu_note_request(open);
        set_countdowns(requests, count, &own->countdown);
        emu_wait(emu_running);
        set_countdowns(requests, count, NULL);
    }
}

static void pass(emu_request *request) {
    emu_rank *rank = emu_running;
    if (request->plan) {
        emu_record_computation(rank, LEAST_NS_BEFORE_WAIT);
        emu_chain_merge(rank, &request->plan->chain);
        emu_plan_free(request->plan);
        request->plan = NULL;
    } else if (has_transfer(request)) {
        emu_record_computation(rank, LEAST_NS_BEFORE_WAIT);
        emu_chain_await(&rank->thread, request->transfer.op, REPLAY_DONE);
        emu_pass_transfer(&rank->thread, &request->transfer);
        if (request->kind == EMU_RECEIVE) deliver(request);
    }
}

int emu_request_inspect(emu_request *request, MPI_Status *status) {
    if (!request->delivered) pass(request);
    request->delivered = true;
    request->status.heddle_cancelled = request->cancelled;
    if (status) *status = request->status;
    return request->status.MPI_ERROR;
}

int emu_request_complete(emu_request *request, MPI_Status *status) {
    request->active = false;
    return emu_request_inspect(request, status);
}

int emu_request_finish(emu_request *request, MPI_Status *status) {
    emu_wait_for(&request, 1, 1);
    int code = emu_request_complete(request, status);
    emu_request_free(request);
    return code;
}

void emu_request_abandon(emu_request *request) {
    if (request->kind == EMU_COLLECTIVE) emu_fail_call("a collective's request cannot be freed");
    if (request->kind == EMU_RECEIVE && has_transfer(request) && !request->delivered) {
        request->next = own_requests()->abandoned;
        own_requests()->abandoned = request;
        return;
    }
    if (!emu_request_is_done(request)) emu_withdraw(&request->transfer);
    emu_request_free(request);
}

static emu_request *start_plan(emu_plan *plan) {
    emu_request *request = emu_request_new(&(emu_request){.kind = EMU_COLLECTIVE, .plan = plan});
    activate(request);
    emu_plan_start(plan);
    return request;
}

void emu_run_plan(emu_plan *plan) {
    emu_request *request = start_plan(plan);
    emu_running->thread.frontier.count = 0; /* the plan's own end comes after all of it */
    emu_request_finish(request, MPI_STATUS_IGNORE);
}

int emu_launch_plan(emu_plan *plan, MPI_Request *request) {
    if (request) *request = emu_handle_new(EMU_REQUEST, start_plan(plan));
    else emu_run_plan(plan);
    return emu_return(MPI_SUCCESS);
}
