/* Runs a blocking barrier or a small all-reduce without making its messages.
 *
 * These are most of the messages of a large job. No rank can leave one before all have come, and
 * none does anything else meanwhile. So each rank only records its operations, and waits. The last
 * to come works out every rank's clock, a round at a time. */
#ifndef HEDDLE_EMULATOR_RUNTIME_LOCKSTEP_H
#define HEDDLE_EMULATOR_RUNTIME_LOCKSTEP_H

#include "emulator/runtime/job.h"
#include "emulator/runtime/pattern.h"

typedef struct {
    emu_pattern pattern;
    const uint32_t *members; /* the job's rank for each rank of the communicator */
    size_t bytes;            /* of every message, and of each rank's value */
    uint32_t tag;            /* of its messages in the trace */
    int missing;             /* how many have yet to come */
    int first_missing;       /* the lowest rank among those */
    char *values;            /* by rank */
    bool has_come[];
} emu_lockstep;

/* Not if ranks have to wait for their cores, or sends for their receives. */
bool emu_lockstep_is_possible(size_t bytes);

/* It is one allocation, for `free`. */
emu_lockstep *emu_lockstep_new(emu_pattern pattern, const uint32_t *members, size_t bytes);

static inline char *emu_lockstep_value(const emu_lockstep *lockstep, int rank) {
    return lockstep->values + (size_t)rank * lockstep->bytes;
}

/* A rank of the job that has yet to come. There must be one. */
static inline int emu_lockstep_awaited(const emu_lockstep *lockstep) {
    return (int)lockstep->members[lockstep->first_missing];
}

/* The running rank comes, as this rank of the communicator. If it is the last, all clocks move to
 * the end of the collective, and the other ranks are woken. */
void emu_lockstep_join(emu_lockstep *lockstep, int rank);

#endif
