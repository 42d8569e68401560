/* The trace that `heddle emulate` gets: the names in it, and the ranks' logs. */
#ifndef HEDDLE_EMULATOR_RUNTIME_TRACE_OUTPUT_H
#define HEDDLE_EMULATOR_RUNTIME_TRACE_OUTPUT_H

#include <stdint.h>

/* The label of the operations with this name. */
uint16_t emu_label(const char *name);
const char *emu_label_name(uint16_t label);

/* Once every rank has ended. */
void emu_write_trace(void);

#endif
