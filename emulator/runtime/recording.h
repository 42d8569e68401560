/* Records what the ranks do as a trace for `replay`, and keeps their clocks. */
#ifndef HEDDLE_EMULATOR_RUNTIME_RECORDING_H
#define HEDDLE_EMULATOR_RUNTIME_RECORDING_H

#include "emulator/runtime/job.h"

/* The running rank leaves the program's code for the MPI call `call`, or goes back. The string must
 * last. The time in between is no computation. */
void emu_enter_call(emu_rank *rank, const char *call);
void emu_resume_program(void);

/* Charges the running rank for the program's code since it last resumed; or for `ns` of this
 * machine's time. Either joins its unrecorded computation. The first returns what it charged. */
double emu_charge_stretch(emu_rank *rank);
void emu_charge(emu_rank *rank, double ns);

/* Like emu_charge_stretch, for a stretch that does not count as a step under `--compute fixed`. */
void emu_charge_if_timed(emu_rank *rank);

/* Starts such a stretch within an MPI call, for work that a real library would do too. */
void emu_begin_library_work(void);

/* Puts the unrecorded computation into the trace, unless it is under `least_ns`. */
void emu_record_computation(emu_rank *rank, double least_ns);

/* Adds an operation that waits for the chain's frontier, and returns its place in the rank. */
uint32_t emu_chain_add(emu_rank *rank, emu_chain *chain, replay_op op);

/* Makes what follows wait for `op` to be REPLAY_STARTED or REPLAY_DONE: for it alone, or for it as
 * well. */
void emu_chain_follow(emu_chain *chain, uint32_t op, uint32_t until);
void emu_chain_await(emu_chain *chain, uint32_t op, uint32_t until);

/* Records a computation on a chain. It does not move the clock. */
void emu_chain_compute(emu_rank *rank, emu_chain *chain, double ns, uint16_t label);

/* Starts a chain from where the rank's own is; and makes that wait for the branch, and frees it. */
void emu_chain_branch(emu_rank *rank, emu_chain *branch);
void emu_chain_merge(emu_rank *rank, emu_chain *branch);

#endif
