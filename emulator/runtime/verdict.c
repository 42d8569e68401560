#include "emulator/runtime/verdict.h"

#include "emulator/runtime/scheduler.h"
#include "emulator/runtime/trace_output.h"

#include <stdarg.h>
#include <stdio.h>

enum { MOST_LISTED = 10, LINE_BYTES = 180 };

static emu_need *needs;
static hd_error failure;

void emu_note_need(emu_need need) {
    if (!needs) needs = emu_new(emu_job->ranks, sizeof *needs);
    needs[emu_running->id] = need;
}

void emu_note_transfer(const emu_transfer *transfer, bool collective) {
    emu_need need = {EMU_FOR_MESSAGE, transfer->peer, transfer->entry.envelope.tag};
    if (collective) {
        need.kind = EMU_FOR_COLLECTIVE;
    } else if (!transfer->is_receive) {
        need.kind = EMU_FOR_RECEIVE;
        need.bytes = transfer->message->bytes;
    }
    emu_note_need(need);
}

void emu_note_next_round(const emu_transfer *transfer) {
    emu_need *need = needs ? &needs[emu_running->id] : NULL;
    if (need && need->kind == EMU_FOR_COLLECTIVE && need->tag == transfer->entry.envelope.tag)
        need->peer = transfer->peer;
}

void emu_rank_fails(const char *format, ...) {
    char cause[LINE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    hd_error_record(&failure, HD_FAILED, "rank %u %s", emu_running->id, cause);
    emu_wind_down();
    emu_end_rank(emu_running);
}

typedef struct {
    char text[64];
} phrase;

static phrase name_peer(int peer) {
    phrase name = {"any rank"};
    if (peer == EMU_ANY) return name;
    const emu_rank *rank = &emu_ranks[peer];
    bool finalised = rank->mpi_stage == EMU_FINALISED;
    snprintf(name.text, sizeof name.text, "rank %d%s", peer,
             finalised     ? " (which has called MPI_Finalize)"
             : rank->ended ? " (which has ended)"
                           : "");
    return name;
}

static void describe(const emu_rank *rank, emu_need need, char *line) {
    if (need.lockstep) need.peer = emu_lockstep_awaited(need.lockstep);
    phrase tag = {"any tag"}, peer = name_peer(need.peer);
    if (need.tag != EMU_ANY) snprintf(tag.text, sizeof tag.text, "tag %d", need.tag);
    int length = snprintf(line, LINE_BYTES, "\n  rank %u waits in %.40s", rank->id, rank->call);
    char *rest = line + length;
    size_t room = LINE_BYTES - (size_t)length;
    if (need.kind == EMU_FOR_MESSAGE)
        snprintf(rest, room, " for a message from %s with %s", peer.text, tag.text);
    else if (need.kind == EMU_FOR_RECEIVE)
        snprintf(rest, room, " for %s to receive its %zu bytes with %s", peer.text, need.bytes,
                 tag.text);
    else if (need.kind == EMU_FOR_COLLECTIVE)
        snprintf(rest, room, " for %s to take part", peer.text);
}

/* Ranks in a collective usually wait only because others are stuck elsewhere, so those go first.
 * Ranks in MPI_Finalize have done all that they had to. */
void emu_report_deadlock(void) {
    char lines[(MOST_LISTED + 1) * LINE_BYTES] = "";
    uint32_t stuck = 0;
    bool by_rendezvous = false;
    for (int collective = 0; collective < 2; collective++) {
        for (uint32_t id = 0; id < emu_job->ranks; id++) {
            emu_need need = needs ? needs[id] : (emu_need){0};
            if (emu_ranks[id].ended || need.kind == EMU_FOR_ALL) continue;
            if ((need.kind == EMU_FOR_COLLECTIVE) != collective) continue;
            if (stuck++ < MOST_LISTED) describe(&emu_ranks[id], need, lines + strlen(lines));
            by_rendezvous |= (double)need.bytes > emu_job->machine.eager_limit;
        }
    }
    char *rest = lines + strlen(lines);
    if (stuck > MOST_LISTED) rest += sprintf(rest, "\n  and %u more", stuck - MOST_LISTED);
    if (by_rendezvous)
        sprintf(rest, "\n  On this network a send of more than %.0f bytes waits for its receive.",
                emu_job->machine.eager_limit);
    emu_fail("the program deadlocks, with %u of %u ranks waiting:%s", stuck, emu_job->ranks, lines);
}

/* MPI libraries let a program end with messages unreceived, and a replay does not. So they leave
 * the trace. */
static void drop_unreceived(void) {
    const emu_message *first = NULL;
    uint64_t count = 0;
    for (uint32_t id = 0; id < emu_job->ranks; id++) {
        for (const emu_message *message = NULL; (message = emu_next_unreceived(id, message));) {
            emu_op_log *sender = &emu_ranks[message->from].log;
            if (message->flags & REPLAY_COLLECTIVE)
                emu_fail("mismatched collectives: rank %u calls %s, in which rank %u takes no part "
                         "or does not expect its %zu bytes",
                         message->from, emu_label_name(emu_log_label(sender, message->send_op)), id,
                         message->bytes);
            if (!message->is_recorded)
                emu_log_rewrite(sender, message->send_op, (replay_op){.kind = REPLAY_CALC});
            if (!count++) first = message;
        }
    }
    if (first)
        emu_say("warning: messages that were never received: %llu; the first is from rank %u to "
                "rank %u with tag %d",
                (unsigned long long)count, first->from, first->to, first->entry.envelope.tag);
}

void emu_pass_verdict(void) {
    if (failure.status) emu_fail("%s", failure.message);
    for (uint32_t id = 0; id < emu_job->ranks; id++)
        if (!emu_ranks[id].ended) emu_report_deadlock();
    drop_unreceived();
    for (uint32_t id = 0; id < emu_job->ranks; id++) {
        if (emu_ranks[id].mpi_stage != EMU_INITIALISED) continue;
        emu_say("warning: rank %u ended without calling MPI_Finalize", id);
        return;
    }
}
