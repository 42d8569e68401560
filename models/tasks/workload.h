/* Reads tasks from files. */
#ifndef HEDDLE_MODELS_TASKS_WORKLOAD_H
#define HEDDLE_MODELS_TASKS_WORKLOAD_H

#include <heddle/text.h>

HD_BEGIN_C

enum { TASKS_MOST_CSV_BYTES = 1 << 28, TASKS_MOST_WORKFLOW_BYTES = 1 << 27 };
enum { TASKS_MOST_WORKFLOW_TASKS = 1 << 21 };
#define TASKS_LONGEST 1e12

/* The fields after `lengths` are only for workflows. */
typedef struct {
    uint32_t count;
    double *lengths;
    char **names;
    uint32_t *parent_counts;
    uint32_t *first_child; /* positions in `children`; one more than there are tasks */
    uint32_t *children;
    double critical_path;
} tasks_workload;

/* `workload` starts zeroed. Free it also after a failure. `column` may be NULL. */
hd_status tasks_read_lengths(const char *path, const char *column, tasks_workload *workload,
                             hd_error *error);
hd_status tasks_read_workflow(const char *path, tasks_workload *workload, hd_error *error);
void tasks_workload_free(tasks_workload *workload);

HD_END_C
#endif
