#include "emulator/runtime/lockstep.h"

#include "emulator/runtime/messages.h"
#include "emulator/runtime/recording.h"
#include "emulator/runtime/scheduler.h"

bool emu_lockstep_is_possible(size_t bytes) {
    return !emu_job->machine.shares_cores && !emu_send_waits(emu_collective_flags(bytes), bytes);
}

/* Other messages are tagged with the place of their send, so these take the numbers above all
 * places. One is enough for a whole collective, in which no rank sends to another twice. */
static uint32_t next_tag(void) {
    static uint32_t collectives;
    return REPLAY_MAX_OPS + collectives++ % REPLAY_MAX_OPS;
}

emu_lockstep *emu_lockstep_new(emu_pattern pattern, const uint32_t *members, size_t bytes) {
    size_t size = (size_t)pattern.size;
    emu_lockstep *lockstep = emu_new(1, sizeof *lockstep + size * (sizeof(bool) + bytes));
    *lockstep = (emu_lockstep){pattern, members, bytes, next_tag(), .missing = pattern.size};
    lockstep->values = (char *)&lockstep->has_come[size];
    return lockstep;
}

static uint32_t record_message(const emu_lockstep *lockstep, uint8_t kind, int peer,
                               uint8_t flags) {
    replay_op op = {lockstep->bytes, lockstep->members[peer], lockstep->tag, .kind = kind,
                    .flags = flags};
    return emu_chain_add(emu_running, &emu_running->thread, op);
}

static void record_round(const emu_lockstep *lockstep, emu_partners partners) {
    emu_chain *thread = &emu_running->thread;
    uint8_t flags = emu_collective_flags(lockstep->bytes);
    bool sends = partners.to != EMU_NOBODY, receives = partners.from != EMU_NOBODY;
    uint32_t send = sends ? record_message(lockstep, REPLAY_SEND, partners.to, flags) : 0;
    if (receives) {
        uint32_t receive =
            record_message(lockstep, REPLAY_RECEIVE, partners.from, REPLAY_COLLECTIVE);
        emu_chain_follow(thread, receive, REPLAY_DONE);
        if (sends && !(flags & REPLAY_BUFFERED)) emu_chain_await(thread, send, REPLAY_DONE);
    } else if (sends) {
        emu_chain_follow(thread, send, REPLAY_DONE);
    }
}

/* `incoming` has room for a message to each rank. */
static void time_round(const emu_lockstep *lockstep, int round, emu_transit *incoming) {
    const emu_pattern pattern = lockstep->pattern;
    const uint32_t *members = lockstep->members;
    const replay_cost cost = replay_cost_of(&emu_job->machine.costs, (double)lockstep->bytes);
    for (int rank = 0; rank < pattern.size; rank++) {
        int to = emu_partners_in(pattern, rank, round).to;
        if (to == EMU_NOBODY) continue;
        emu_chain *thread = &emu_ranks[members[rank]].thread;
        incoming[to] = emu_time_send(thread, members[rank], members[to], &cost);
    }
    for (int rank = 0; rank < pattern.size; rank++)
        if (emu_partners_in(pattern, rank, round).from != EMU_NOBODY)
            emu_time_receive(&emu_ranks[members[rank]].thread, &incoming[rank]);
}

static void finish(const emu_lockstep *lockstep) {
    static emu_transit *incoming;
    if (!incoming) incoming = emu_new(emu_job->ranks, sizeof *incoming);
    for (int round = 0; round < lockstep->pattern.rounds; round++)
        time_round(lockstep, round, incoming);
    for (int rank = 0; rank < lockstep->pattern.size; rank++)
        emu_wake_early(&emu_ranks[lockstep->members[rank]]);
}

void emu_lockstep_join(emu_lockstep *lockstep, int rank) {
    emu_record_computation(emu_running, 0);
    for (int round = 0; round < lockstep->pattern.rounds; round++)
        record_round(lockstep, emu_partners_in(lockstep->pattern, rank, round));
    lockstep->has_come[rank] = true;
    if (--lockstep->missing == 0) {
        finish(lockstep);
        return;
    }
    while (lockstep->has_come[lockstep->first_missing]) lockstep->first_missing++;
}
