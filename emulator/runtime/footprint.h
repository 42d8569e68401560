/* Finds how much memory the process touches in a span of time.
 *
 * The processor marks each page that it uses, and Linux can clear and count the marks. Marking a
 * page anew slows the access to it, by up to half a microsecond in a virtual machine. */
#ifndef HEDDLE_EMULATOR_RUNTIME_FOOTPRINT_H
#define HEDDLE_EMULATOR_RUNTIME_FOOTPRINT_H

#include <stdbool.h>

/* Clears the marks. False if the system does not allow that. */
bool emu_footprint_begin(void);

/* Returns the bytes of the pages that have been touched since. It then marks all the others, so
 * that nothing later is slowed. */
double emu_footprint_end(void);

#endif
