/* Runs the ranks, and lets messages arrive, in the order of simulated time.
 *
 * A rank runs ahead of that order until it needs a message, since what it sends arrives no earlier
 * for it. A receive from any source therefore gets the message that comes first on the simulated
 * machine, and a test sees what has arrived by the rank's own clock. */
#ifndef HEDDLE_EMULATOR_RUNTIME_SCHEDULER_H
#define HEDDLE_EMULATOR_RUNTIME_SCHEDULER_H

#include "emulator/runtime/job.h"

/* Starts every rank in `body`. Returns when no rank can go on, or soon after emu_wind_down. */
void emu_run_ranks(void (*body)(void));

/* Calls `happen` between the ranks' turns, at a simulated time or next if that has passed. Ties go
 * in the order of the calls. */
void emu_schedule(double time, void (*happen)(void *subject), void *subject);

/* Likewise, but before anything that has a time. */
void emu_schedule_at_once(void (*happen)(void *subject), void *subject);

/* Suspends the running rank until emu_wake, which does nothing to a rank that is not waiting. */
void emu_wait(emu_rank *rank);
void emu_wake(emu_rank *rank);

/* Wakes a rank for a turn that comes next, however far ahead its clock is. Ranks that are woken
 * together then run in that order, and so go through memory in order. */
void emu_wake_early(emu_rank *rank);

/* Lets all happen that comes before the running rank's clock. */
void emu_catch_up(emu_rank *rank);

/* The same, but what comes under `slack_ns` before its clock may wait. */
void emu_catch_up_roughly(emu_rank *rank, double slack_ns);

/* Catches up a rank that only polls, whose clock then first jumps by `skip_ns`, though not past
 * the last thing that anyone else has in hand. Returns whether there is such a thing. */
bool emu_catch_up_idly(emu_rank *rank, double skip_ns);

_Noreturn void emu_end_rank(emu_rank *rank);

/* After a failure: gives each rank one more turn at most, in which it may print what went wrong. */
void emu_wind_down(void);

#endif
