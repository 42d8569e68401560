/* Says why a job has not come to a proper end. */
#ifndef HEDDLE_EMULATOR_RUNTIME_VERDICT_H
#define HEDDLE_EMULATOR_RUNTIME_VERDICT_H

#include "emulator/runtime/lockstep.h"
#include "emulator/runtime/messages.h"

/* What a rank waits for, in case it never comes. */
typedef struct {
    enum {
        EMU_FOR_NOTHING,
        EMU_FOR_MESSAGE,
        EMU_FOR_RECEIVE,
        EMU_FOR_COLLECTIVE,
        EMU_FOR_ALL
    } kind;
    int peer; /* a rank of the job, or EMU_ANY */
    int tag;
    size_t bytes;
    const emu_lockstep *lockstep; /* if it waits in one, that knows the peer */
} emu_need;

void emu_note_need(emu_need need);
void emu_note_transfer(const emu_transfer *transfer, bool collective);

/* A collective of the running rank has gone on by itself. This matters if the rank is waiting for
 * it. */
void emu_note_next_round(const emu_transfer *transfer);

/* The running rank has failed. The others get a last turn, and the first failure is reported. */
_Noreturn void emu_rank_fails(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Ends the job, listing who waits for what. */
_Noreturn void emu_report_deadlock(void);

/* Once no rank can go on: ends the job if it has failed, and warns of what it has left undone. */
void emu_pass_verdict(void);

#endif
