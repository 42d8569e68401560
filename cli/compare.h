/* Runs a simulation beside its reference and finds the first event in which they differ. */
#ifndef HEDDLE_CLI_COMPARE_H
#define HEDDLE_CLI_COMPARE_H

#include <heddle/heddle.h>

/* The events that were found equal. */
typedef struct {
    uint64_t events;
    double first_time, last_time;
} hd_agreement;

/* `reference` is NULL on MPI ranks but 0. A difference is a failure that names the event. An
 * interrupted `sim` is compared as far as it got. */
hd_status hd_compare_runs(hd_sim *sim, hd_sim *reference, hd_agreement *agreed, hd_error *error);

#endif
