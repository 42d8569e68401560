#include "emulator/mpi/barrier.h"

#include "emulator/runtime/scheduler.h"
#include "emulator/runtime/verdict.h"

static emu_plan *plan_barrier(emu_comm *comm) {
    emu_plan *plan = emu_plan_for_meeting(comm);
    emu_pattern pattern = emu_dissemination(comm->size);
    for (int round = 0; round < pattern.rounds; round++) {
        emu_partners partners = emu_partners_in(pattern, comm->rank, round);
        emu_plan_send(plan, partners.to, 0, 0);
        emu_plan_receive(plan, partners.from, 0, 0);
        emu_plan_end_round(plan);
    }
    return plan;
}

emu_lockstep *emu_lockstep_of(emu_comm *comm, emu_pattern pattern, size_t bytes) {
    emu_meeting *meeting = comm->meeting;
    if (!meeting->lockstep)
        meeting->lockstep = emu_lockstep_new(pattern, comm->members->members, bytes);
    return meeting->lockstep;
}

void emu_wait_in_lockstep(const emu_lockstep *lockstep) {
    for (emu_progress(); lockstep->missing; emu_progress()) {
        emu_note_need((emu_need){EMU_FOR_COLLECTIVE, .tag = EMU_ANY, .lockstep = lockstep});
        emu_wait(emu_running);
    }
    emu_note_need((emu_need){EMU_FOR_NOTHING}); /* the lockstep ends with its meeting */
}

void emu_pass_barrier(emu_comm *comm) {
    if (!emu_lockstep_is_possible(0)) {
        emu_run_plan(plan_barrier(comm));
        return;
    }
    emu_lockstep *lockstep = emu_lockstep_of(comm, emu_dissemination(comm->size), 0);
    emu_lockstep_join(lockstep, comm->rank);
    emu_wait_in_lockstep(lockstep);
}

int emu_launch_barrier(emu_comm *comm, MPI_Request *request) {
    if (request) return emu_launch_plan(plan_barrier(comm), request);
    emu_pass_barrier(comm);
    return emu_return(MPI_SUCCESS);
}

static int barrier(const char *call, MPI_Comm handle, MPI_Request *request) {
    emu_timed_call(call);
    emu_comm *comm = emu_comm_of(handle);
    emu_comm_meet(comm, (emu_signature){0});
    return emu_launch_barrier(comm, request);
}

int MPI_Barrier(MPI_Comm comm) { return barrier(__func__, comm, NULL); }

int MPI_Ibarrier(MPI_Comm comm, MPI_Request *request) { return barrier(__func__, comm, request); }
