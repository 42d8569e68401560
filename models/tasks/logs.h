/* Turns records into the time series, the per-task log and the picture of the nodes' loads. */
#ifndef HEDDLE_MODELS_TASKS_LOGS_H
#define HEDDLE_MODELS_TASKS_LOGS_H

#include "protocol.h"

typedef struct {
    uint64_t waiting, busy;
} tasks_node_load;

typedef struct {
    /* Options. */
    char *series_path, *log_path, *picture_path;
    double interval, picture_time; /* the latter is negative for "when half are done" */

    const tasks_params *params;
    char *const *names; /* NULL but for a workflow */
    hd_output *series, *log, *picture;

    /* Checkpoints keep everything from here on. */
    struct {
        uint64_t submitted, busy, finished;
        uint64_t rows, finished_by_last_row, pictured;
    } totals;
    tasks_node_load *loads;
    double *submit_times; /* of each batch; in a workflow, of each task */
    uint8_t *colors;      /* of each node in the picture */
} tasks_logs;

bool tasks_logs_wanted(const tasks_logs *logs);
hd_status tasks_logs_open(tasks_logs *logs, hd_setup *setup);
void tasks_logs_begin(tasks_logs *logs);
hd_status tasks_logs_record(tasks_logs *logs, const hd_record *record, hd_error *error);
hd_status tasks_logs_finish(tasks_logs *logs, hd_error *error);
void tasks_logs_free(tasks_logs *logs);

#endif
