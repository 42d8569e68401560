/* Gives each rank its own copy of the program's variables. The running rank's are in place, and the
 * others' are put aside. */
#ifndef HEDDLE_EMULATOR_RUNTIME_GLOBALS_H
#define HEDDLE_EMULATOR_RUNTIME_GLOBALS_H

#include <stddef.h>
#include <stdint.h>

/* Each rank starts with what this memory holds now; rank 0 with what it holds at its first turn.
 * Memory that has been added before is passed over. */
void emu_globals_add(void *start, size_t bytes);

/* Call once, after the last addition. */
void emu_globals_seal(void);

void emu_globals_switch(uint32_t rank);

/* Frees the copy of the rank whose variables are in place. */
void emu_globals_discard(void);

/* Starts to bring the copy of a rank's variables into the cache. */
void emu_globals_prefetch(uint32_t rank);

#endif
