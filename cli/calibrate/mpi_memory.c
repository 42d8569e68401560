#include "cli/calibrate/memory.h"

#include "base/bandwidth.h"

#include <mpi.h>
#include <stdlib.h>

/* At an effort of 1. What else runs on a machine changes within a second. */
#define SECONDS_TO_READ 1.0

/* The ranks wait for each other after every sweep, as a program's do. So the slowest sets the pace.
 * Returns the bytes that this rank has read in a second. */
static double read_in_step(const hd_sweep *sweep, MPI_Comm node, double seconds) {
    hd_sweep_read(sweep);
    MPI_Barrier(node);
    double start = MPI_Wtime(), taken = 0, bytes = 0;
    while (taken < seconds) {
        hd_sweep_read(sweep);
        bytes += (double)sweep->bytes;
        taken = MPI_Wtime() - start;
        MPI_Allreduce(MPI_IN_PLACE, &taken, 1, MPI_DOUBLE, MPI_MAX, node);
    }
    return bytes / taken;
}

hd_status hd_time_memory(double effort, hd_memory_timing *timing, hd_error *error) {
    MPI_Comm node;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_size(node, &timing->ranks);
    hd_sweep sweep = hd_sweep_new((uint32_t)timing->ranks);
    int ready = sweep.words != NULL;
    MPI_Allreduce(MPI_IN_PLACE, &ready, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
    if (ready) {
        timing->gb_per_s = read_in_step(&sweep, node, effort * SECONDS_TO_READ) / 1e9;
        MPI_Allreduce(MPI_IN_PLACE, &timing->gb_per_s, 1, MPI_DOUBLE, MPI_SUM, node);
    }
    free(sweep.words);
    MPI_Comm_free(&node);
    return ready ? HD_OK : hd_out_of_memory(error);
}
