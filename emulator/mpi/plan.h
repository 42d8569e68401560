/* A rank's part in a collective operation, as a list of steps: messages in rounds, and the work on
 * the data between them. Blocking and non-blocking collectives run the same plans.
 *
 * The steps work on packed data in the plan's own space, and name places in it by offsets. */
#ifndef HEDDLE_EMULATOR_MPI_PLAN_H
#define HEDDLE_EMULATOR_MPI_PLAN_H

#include "emulator/mpi/communicators.h"
#include "emulator/mpi/operations.h"
#include "emulator/runtime/messages.h"

typedef struct emu_step emu_step;

typedef struct emu_plan {
    emu_rank *owner;
    int rank, size; /* in the communicator */
    const emu_members *members;
    emu_envelope envelope; /* of its sends */
    const char *call;
    emu_reducer reducer; /* its type is NULL if the plan reduces nothing */

    EMU_POOLED_LIST(char) space;
    EMU_POOLED_LIST(emu_step) steps;

    size_t next_step;
    emu_transfer *transfers; /* of the round that is under way, which starts at `next_step` */
    size_t transfer_count;
    emu_countdown round;   /* of those */
    bool is_in_background; /* its next steps will be taken between the ranks' turns */
    bool done;
    emu_chain chain;
    struct emu_plan *next; /* among the rank's plans that are under way */
} emu_plan;

/* Start an empty plan for the communicator's next meeting, or for the one that the rank is in. */
emu_plan *emu_plan_new(emu_comm *comm, emu_signature signature);
emu_plan *emu_plan_for_meeting(emu_comm *comm);
void emu_plan_free(emu_plan *plan);

void emu_plan_use_reducer(emu_plan *plan, emu_reducer reducer);

/* Both act at once. The first returns the offset of new space, the second packs data into space. */
size_t emu_plan_reserve(emu_plan *plan, size_t bytes);
void emu_plan_pack(emu_plan *plan, emu_data data, size_t offset);

/* Messages that follow each other form a round, and travel together. A round lasts until
 * emu_plan_end_round, or a step of another kind. Peers are ranks of the communicator. */
void emu_plan_send(emu_plan *plan, int peer, size_t offset, size_t bytes);
void emu_plan_receive(emu_plan *plan, int peer, size_t offset, size_t bytes);
void emu_plan_end_round(emu_plan *plan);

void emu_plan_copy(emu_plan *plan, size_t from, size_t to, size_t bytes);

/* Copies `count` pieces, which lie a stride apart at each end. */
typedef struct {
    size_t offset, stride;
} emu_strided;
void emu_plan_copy_strided(emu_plan *plan, emu_strided from, emu_strided to, size_t count,
                           size_t bytes);

/* inout = in op inout */
void emu_plan_reduce(emu_plan *plan, size_t in, size_t inout, size_t bytes);

void emu_plan_unpack(emu_plan *plan, size_t offset, emu_data data);

/* Starts the plan beside the rank's program. It is done some time after. */
void emu_plan_start(emu_plan *plan);

/* Takes the running rank's plans as far as they can go. A plan that needs its rank wakes it. */
void emu_plans_advance(void);

/* A transfer that the plan is waiting for. */
const emu_transfer *emu_plan_obstacle(const emu_plan *plan);

#endif
