/* Waiting for all of a communicator's ranks. Each function here is for a rank that has just come
 * to the communicator's next meeting. */
#ifndef HEDDLE_EMULATOR_MPI_BARRIER_H
#define HEDDLE_EMULATOR_MPI_BARRIER_H

#include "emulator/mpi/requests.h"

/* Within a longer call. */
void emu_pass_barrier(emu_comm *comm);

/* Starts a barrier. Without `request` it also waits for it. Either way it ends the MPI call. */
int emu_launch_barrier(emu_comm *comm, MPI_Request *request);

/* The meeting's collective, which the first rank to come makes. */
emu_lockstep *emu_lockstep_of(emu_comm *comm, emu_pattern pattern, size_t bytes);

/* Returns once every rank has joined. */
void emu_wait_in_lockstep(const emu_lockstep *lockstep);

#endif
