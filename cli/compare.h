/* Runs a simulation beside its reference and finds the first event in which they differ. */
#ifndef HEDDLE_CLI_COMPARE_H
#define HEDDLE_CLI_COMPARE_H

#include <heddle/heddle.h>

/* `reference` is NULL on MPI ranks but 0. A difference is a failure that names the event. */
hd_status hd_compare_runs(hd_sim *sim, hd_sim *reference, hd_error *error);

#endif
