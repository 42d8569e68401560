#ifndef HEDDLE_HOST_NET_LAUNCHER_H
#define HEDDLE_HOST_NET_LAUNCHER_H

#include <stdlib.h>

/* How many ranks mpiexec or srun says it started; 0 if neither started this process. */
static inline long hd_launched_ranks(void) {
    static const char *const names[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const char *value = getenv(names[i]);
        if (value) return strtol(value, NULL, 10);
    }
    return getenv("PMIX_RANK") ? 2 : 0;
}

#endif
