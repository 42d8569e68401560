/* Each rank runs on a stack of its own, and hands the one thread back when it has to wait. */
#ifndef HEDDLE_EMULATOR_RUNTIME_FIBERS_H
#define HEDDLE_EMULATOR_RUNTIME_FIBERS_H

#include <stdbool.h>
#include <stdint.h>

/* Every rank starts in `body`, which ends with emu_fiber_end. */
void emu_fibers_open(void (*body)(void));

/* Runs a rank until it calls one of the next two. */
void emu_fiber_run(uint32_t rank);
void emu_fiber_suspend(uint32_t rank);
_Noreturn void emu_fiber_end(uint32_t rank);

/* Starts to bring what a suspended rank has on its stack into the cache. */
void emu_fiber_prefetch(uint32_t rank);

/* Whether a fault at this address means that the rank has run out of stack. */
bool emu_is_below_stack(uint32_t rank, const void *address);

#endif
