#include "emulator/runtime/messages.h"

#include "emulator/runtime/recording.h"
#include "emulator/runtime/scheduler.h"

#include <math.h>

typedef struct {
    emu_queue posted, unexpected;
    bool wants_arrivals;
    uint32_t under_way; /* messages that have yet to arrive here */
    double first_due;   /* none of them arrives before this */
} mailbox;

static mailbox *mailboxes;

void emu_messages_open(void) {
    mailboxes = emu_new(emu_job->ranks, sizeof *mailboxes);
    emu_transit_open();
}

emu_message *emu_message_new(size_t bytes) {
    emu_message *message = emu_pool_take(sizeof *message + bytes);
    *message = (emu_message){.bytes = bytes};
    return message;
}

void emu_message_free(emu_message *message) {
    emu_pool_return(message, sizeof *message + message->bytes);
}

static void finish(emu_transfer *transfer, double time) {
    emu_rank *owner = &emu_ranks[transfer->owner];
    transfer->done = true;
    transfer->finished = time;
    owner->news++;
    emu_countdown *countdown = transfer->countdown;
    transfer->countdown = NULL;
    if (!countdown || --countdown->pending) return;
    if (countdown->ready) emu_schedule_at_once(countdown->ready, countdown->subject);
    else emu_wake(owner);
}

/* In the trace a message's tag is the place of its send. A replay then pairs sends and receives as
 * they were paired here, whatever its network does to their order. */
static replay_op receive_op(const emu_message *message) {
    return (replay_op){.kind = REPLAY_RECEIVE,
                       .amount = message->bytes,
                       .peer = message->from,
                       .tag = message->send_op,
                       .flags = message->flags & REPLAY_COLLECTIVE};
}

static void match(emu_transfer *receive, emu_message *message) {
    if (!message->is_recorded)
        emu_log_rewrite(&emu_ranks[message->to].log, receive->op, receive_op(message));
    message->is_recorded = true;
    receive->message = message;
    finish(receive, message->transit.taken_in);
    if (!message->sender) return;
    message->sender->message = NULL;
    finish(message->sender, fmax(message->transit.arrival, receive->started));
    message->sender = NULL;
}

static void arrive(void *subject) {
    emu_message *message = subject;
    mailbox *box = &mailboxes[message->to];
    box->under_way--;
    emu_time_arrival(&message->transit, message->to);
    emu_entry *receive = emu_queue_find(&box->posted, message->entry.envelope);
    if (receive) {
        emu_queue_remove(&box->posted, receive);
        match((emu_transfer *)receive, message);
        return;
    }
    emu_queue_add(&box->unexpected, &message->entry);
    emu_ranks[message->to].news++;
    if (box->wants_arrivals) emu_wake(&emu_ranks[message->to]);
}

static void dispatch(emu_message *message) {
    mailbox *box = &mailboxes[message->to];
    double arrival = message->transit.arrival;
    if (!box->under_way++ || arrival < box->first_due) box->first_due = arrival;
    emu_schedule(arrival, arrive, message);
}

bool emu_may_have_mail(const emu_rank *rank) {
    const mailbox *box = &mailboxes[rank->id];
    return box->under_way && box->first_due <= rank->thread.clock;
}

void emu_send(emu_chain *chain, emu_transfer *transfer, emu_message *message, uint32_t to,
              emu_envelope envelope, uint8_t flags) {
    emu_rank *rank = emu_running;
    message->entry.envelope = envelope;
    message->from = rank->id;
    message->to = to;
    message->flags = flags;
    replay_op send = {.kind = REPLAY_SEND, .amount = message->bytes, .peer = to, .flags = flags};
    send.tag = message->send_op = emu_chain_add(rank, chain, send);
    emu_log_rewrite(&rank->log, message->send_op, send);
    replay_cost cost = replay_cost_of(&emu_job->machine.costs, (double)message->bytes);
    message->transit = emu_time_send(chain, rank->id, to, &cost);

    bool waits = emu_send_waits(flags, message->bytes);
    *transfer = (emu_transfer){.entry.envelope = envelope,
                               .owner = rank->id,
                               .peer = (int)to,
                               .op = message->send_op,
                               .done = !waits,
                               .message = waits ? message : NULL};
    if (waits) message->sender = transfer;
    dispatch(message);
}

/* Until it is matched, a receive stands in the trace as an empty computation. */
static void start_receive(emu_chain *chain, emu_transfer *transfer, int from,
                          emu_envelope envelope) {
    *transfer =
        (emu_transfer){.entry.envelope = envelope,
                       .owner = emu_running->id,
                       .peer = from,
                       .op = emu_chain_add(emu_running, chain, (replay_op){.kind = REPLAY_CALC}),
                       .is_receive = true,
                       .started = chain->clock};
}

void emu_receive(emu_chain *chain, emu_transfer *transfer, int from, emu_envelope envelope) {
    start_receive(chain, transfer, from, envelope);
    emu_message *message = emu_peek(envelope);
    if (message) {
        emu_claim(message);
        match(transfer, message);
    } else {
        emu_queue_add(&mailboxes[transfer->owner].posted, &transfer->entry);
    }
}

void emu_pass_transfer(emu_chain *chain, const emu_transfer *transfer) {
    if (transfer->is_receive && transfer->message)
        emu_time_receive(chain, &transfer->message->transit);
    else emu_time_wait(chain, transfer->finished);
}

void emu_withdraw(emu_transfer *transfer) {
    if (transfer->is_receive)
        emu_queue_remove(&mailboxes[transfer->owner].posted, &transfer->entry);
    else transfer->message->sender = NULL;
    transfer->message = NULL;
    transfer->done = true;
}

emu_message *emu_peek(emu_envelope envelope) {
    return (emu_message *)emu_queue_find(&mailboxes[emu_running->id].unexpected, envelope);
}

/* The trace has no probes, so the receive is recorded here. The real one stays empty. */
void emu_notice(emu_message *message) {
    emu_chain *thread = &emu_running->thread;
    thread->clock = fmax(thread->clock, message->transit.arrival);
    if (message->is_recorded) return;
    message->is_recorded = true;
    emu_chain_follow(thread, emu_chain_add(emu_running, thread, receive_op(message)), REPLAY_DONE);
}

void emu_claim(emu_message *message) {
    emu_queue_remove(&mailboxes[message->to].unexpected, &message->entry);
}

void emu_receive_claimed(emu_chain *chain, emu_transfer *transfer, emu_message *message) {
    start_receive(chain, transfer, (int)message->from, message->entry.envelope);
    match(transfer, message);
}

void emu_wait_for_arrival(void) {
    mailbox *box = &mailboxes[emu_running->id];
    box->wants_arrivals = true;
    emu_wait(emu_running);
    box->wants_arrivals = false;
}

const emu_message *emu_next_unreceived(uint32_t rank, const emu_message *message) {
    return (const emu_message *)(message ? message->entry.next[EMU_IN_QUEUE]
                                         : mailboxes[rank].unexpected.all.first);
}
