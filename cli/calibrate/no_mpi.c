#include "cli/calibrate/memory.h"
#include "cli/calibrate/network.h"

hd_status hd_time_network(double effort, hd_network_timing *timing, hd_error *error) {
    (void)effort, (void)timing;
    return hd_error_set(error, HD_BAD_INPUT, "this Heddle was built without MPI");
}

hd_status hd_time_memory(double effort, hd_memory_timing *timing, hd_error *error) {
    (void)effort, (void)timing;
    return hd_error_set(error, HD_BAD_INPUT, "this Heddle was built without MPI");
}
