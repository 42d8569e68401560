/* Carries bytes from one rank to another: matching, timing and their place in the trace.
 *
 * Only the running rank's globals and stack are in place. So a message holds a copy of its data,
 * which the receiver takes out in its own turn. */
#ifndef HEDDLE_EMULATOR_RUNTIME_MESSAGES_H
#define HEDDLE_EMULATOR_RUNTIME_MESSAGES_H

#include "emulator/runtime/queue.h"
#include "emulator/runtime/transit.h"

typedef struct emu_transfer emu_transfer;

typedef struct {
    emu_entry entry;
    uint32_t from, to; /* ranks of the job */
    uint32_t send_op;
    uint8_t flags;        /* of a replay_op */
    bool is_recorded;     /* the trace has its receive */
    emu_transfer *sender; /* that waits for the match, if any */
    emu_transit transit;
    size_t bytes;
    _Alignas(16) char data[];
} emu_message;

/* Counts transfers down as they are done. At 0 it calls `ready` between the ranks' turns, or,
 * without that, wakes their owner. */
typedef struct {
    uint32_t pending;
    void (*ready)(void *subject);
    void *subject;
} emu_countdown;

/* A send or a receive. It must be on the heap, and stay there until it is done or withdrawn. */
struct emu_transfer {
    emu_entry entry;
    uint32_t owner;
    int peer; /* a rank of the job, or EMU_ANY */
    uint32_t op;
    bool is_receive, done;
    double started, finished;
    emu_message *message;     /* a receive's once it is done, to be freed; a send's until then */
    emu_countdown *countdown; /* may be NULL */
};

void emu_messages_open(void);

/* The flags of a send that is a step of a collective. No MPI library waits for the receiver of a
 * few bytes. The trace then needs no edge from the send, which halves a small all-reduce's. */
static inline uint8_t emu_collective_flags(size_t bytes) {
    enum { ALWAYS_BUFFERED_BYTES = 64 };
    return REPLAY_COLLECTIVE | (bytes <= ALWAYS_BUFFERED_BYTES ? REPLAY_BUFFERED : 0);
}

/* Whether a send is done only once its receive has matched it. */
static inline bool emu_send_waits(uint8_t flags, size_t bytes) {
    if (flags & REPLAY_SYNCHRONOUS) return true;
    return !(flags & REPLAY_BUFFERED) && (double)bytes > emu_job->machine.eager_limit;
}

/* The caller fills in the data. */
emu_message *emu_message_new(size_t bytes);
void emu_message_free(emu_message *message);

/* These add an operation to the chain, but leave its frontier alone. */
void emu_send(emu_chain *chain, emu_transfer *transfer, emu_message *message, uint32_t to,
              emu_envelope envelope, uint8_t flags);
void emu_receive(emu_chain *chain, emu_transfer *transfer, int from, emu_envelope envelope);

/* Moves the chain's clock past a transfer that is done. */
void emu_pass_transfer(emu_chain *chain, const emu_transfer *transfer);

/* Gives up a transfer that is not done. A receive then gets nothing; a send still arrives. */
void emu_withdraw(emu_transfer *transfer);

/* False only if no message that has been sent to the rank is due by its clock and yet to arrive. */
bool emu_may_have_mail(const emu_rank *rank);

/* The message that a receive of the running rank would get, or NULL. */
emu_message *emu_peek(emu_envelope envelope);

/* Makes the running rank's program wait for a message that it has peeked at, in the trace too. */
void emu_notice(emu_message *message);

/* Takes a message that was peeked at out of the matching; and later receives it. */
void emu_claim(emu_message *message);
void emu_receive_claimed(emu_chain *chain, emu_transfer *transfer, emu_message *message);

/* Suspends the running rank until a message arrives that no receive matches. */
void emu_wait_for_arrival(void);

/* The messages that a rank has not received, in order: NULL gives the first. */
const emu_message *emu_next_unreceived(uint32_t rank, const emu_message *message);

#endif
