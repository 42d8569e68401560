/* The client: submits tasks, in a workflow as their parents finish, and stops the nodes' polling
 * when all are done. */
#ifndef HEDDLE_MODELS_TASKS_CLIENT_H
#define HEDDLE_MODELS_TASKS_CLIENT_H

#include "protocol.h"

/* One event follows up to this many of a task's edges. */
enum { TASKS_EDGE_BATCH = 64 };

typedef struct {
    uint64_t submitted, finished, messages;
    double link_busy_until;
} tasks_client;

/* For a workflow, storage has a row for each task. */
typedef struct {
    uint32_t finished_parents; /* of this row's task */
    uint32_t task;             /* of this row's ticket */
} tasks_progress;

HD_HANDLER void tasks_submit(hd_lp *lp, tasks_client *client, uint64_t count) {
    const tasks_params *params = hd_params(lp);
    if (!count) return;
    client->link_busy_until =
        fmax(client->link_busy_until, hd_now(lp)) + (double)count * params->task_time;
    double delay = client->link_busy_until - hd_now(lp) + params->message_time;
    tasks_send_range(lp, tasks_head_id(params), delay, TASKS_SUBMIT, client->submitted, count);
    client->submitted += count;
    client->messages++;
}

HD_HANDLER void tasks_log_submission(hd_lp *lp, uint64_t first, uint64_t count) {
    const tasks_params *params = hd_params(lp);
    if (!params->logged) return;
    tasks_range *tasks = hd_record_with(lp, TASKS_RECORD_SUBMITTED, tasks_range);
    tasks->first = first;
    tasks->count = count;
}

HD_HANDLER void tasks_submit_batch(hd_lp *lp, tasks_client *client) {
    const tasks_params *params = hd_params(lp);
    uint64_t count = tasks_min(params->batch, params->total - client->submitted);
    tasks_log_submission(lp, client->submitted, count);
    tasks_submit(lp, client, count);
}

/* A workflow's first batch is its tasks without parents. */
HD_HANDLER void tasks_client_start(hd_lp *lp) {
    const tasks_params *params = hd_params(lp);
    if (params->workload == TASKS_WORKFLOW) {
        const uint32_t *parent_counts = hd_table(lp, TASKS_PARENT_COUNTS);
        const tasks_progress *rows = hd_storage(lp);
        for (uint32_t task = 0, ticket = 0; task < params->total; task++)
            if (!parent_counts[task]) hd_edit(lp, tasks_progress, &rows[ticket++])->task = task;
    }
    hd_send_type(lp, hd_self(lp), 0, TASKS_WANT);
}

/* Follows `count` edges from a finished task, and submits the children that are ready. */
HD_HANDLER void tasks_release(hd_lp *lp, tasks_client *client, uint64_t first, uint64_t count) {
    const uint32_t *parent_counts = hd_table(lp, TASKS_PARENT_COUNTS);
    const uint32_t *children = hd_table(lp, TASKS_CHILDREN);
    const tasks_progress *rows = hd_storage(lp);
    uint64_t edges = tasks_min(count, TASKS_EDGE_BATCH), ready = 0;
    for (uint64_t edge = first; edge < first + edges; edge++) {
        uint32_t child = children[edge];
        if (++hd_edit(lp, tasks_progress, &rows[child])->finished_parents < parent_counts[child])
            continue;
        hd_edit(lp, tasks_progress, &rows[client->submitted + ready++])->task = child;
        tasks_log_submission(lp, child, 1);
    }
    tasks_submit(lp, client, ready);
    if (edges < count)
        tasks_send_range(lp, hd_self(lp), 0, TASKS_RELEASE, first + edges, count - edges);
    hd_work(lp, 1 + edges);
}

HD_HANDLER void tasks_client_handle(hd_lp *lp, const hd_event *event) {
    const tasks_params *params = hd_params(lp);
    const uint32_t *first_child = hd_table(lp, TASKS_FIRST_CHILD);
    const tasks_progress *rows = hd_storage(lp);
    const tasks_range *edges = hd_payload(event);
    tasks_client *client = hd_state(lp);
    uint64_t number = tasks_number(event);
    switch (hd_type(event)) {
    case TASKS_WANT: tasks_submit_batch(lp, client); break;
    case TASKS_RELEASE: tasks_release(lp, client, edges->first, edges->count); break;
    case TASKS_FINISHED:
        tasks_release(lp, client, first_child[number],
                      first_child[number + 1] - first_child[number]);
        break;
    case TASKS_FETCH:
        tasks_send_number(lp, event->from, params->message_time, TASKS_TASK, rows[number].task);
        client->messages++;
        break;
    default:
        client->finished += number;
        if (client->finished == params->total)
            hd_send_type(lp, 0, params->message_time, TASKS_STOP);
    }
}

#endif
