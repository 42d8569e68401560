/* Measures the memory bandwidth that the ranks of a node share. mpi_memory.c implements this, and
 * no_mpi.c where there is no MPI. */
#ifndef HEDDLE_CLI_CALIBRATE_MEMORY_H
#define HEDDLE_CLI_CALIBRATE_MEMORY_H

#include <heddle/status.h>

typedef struct {
    int ranks;       /* on the node */
    double gb_per_s; /* of them all, reading at once */
} hd_memory_timing;

/* Collective. Each rank gets the figures of its own node. */
hd_status hd_time_memory(double effort, hd_memory_timing *timing, hd_error *error);

#endif
