/* Lengthens computation that the target's memory could not feed.
 *
 * An emulated rank has this machine's memory to itself, whereas the ranks of a node share theirs.
 * So a stretch of computation takes at least its traffic over the rank's bandwidth. */
#ifndef HEDDLE_EMULATOR_RUNTIME_ROOFLINE_H
#define HEDDLE_EMULATOR_RUNTIME_ROOFLINE_H

/* Call once, before the ranks start. */
void emu_roofline_open(void);

/* Takes the time of the stretch that has just ended, and returns the time to charge. Both are in
 * this machine's ns. The stopwatch must be started again afterwards. */
double emu_allow_for_memory(double ns);

#endif
