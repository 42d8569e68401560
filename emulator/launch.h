/* What `heddle emulate` and the program that it starts tell each other. Both map one file, whose
 * descriptor is in an environment variable. */
#ifndef HEDDLE_EMULATOR_LAUNCH_H
#define HEDDLE_EMULATOR_LAUNCH_H

#include "models/replay/costs.h"

#define EMU_LAUNCH_VARIABLE "HEDDLE_EMULATE_LAUNCH"

/* Changes with the layout below, but for its first two fields. */
enum { EMU_LAUNCH_VERSION = 2 };

typedef enum {
    EMU_NOT_STARTED, /* stays so if the program was not linked with Heddle's MPI library */
    EMU_OTHER_VERSION,
    EMU_RUNNING,
    EMU_FAILED, /* the program has printed why */
    EMU_TRACED
} emu_stage;

enum { EMU_NO_RANK = -1 };

typedef struct {
    uint32_t version;
    uint32_t stage;       /* an emu_stage, set by the program */
    int32_t running_rank; /* set by the program, so that a rank can be named however it dies */
    /* Of all ranks, set by the program if memory bandwidth is a limit. */
    struct {
        double timed_ns, added_ns;
    } computation;

    uint32_t ranks;
    int32_t trace_file; /* a descriptor to write to; negative if no trace is wanted */
    bool fixed_steps;   /* each stretch of computation takes `step_ns`, and is not timed */
    double step_ns;
    uint64_t stack_bytes, memory_bytes;
    double memory_bandwidth; /* of each rank on the target, in GB/s; may be infinite */
    replay_sketch machine;
    replay_seat seats[]; /* for each rank */
} emu_launch;

#endif
