/* What the LPs of the tasks model share: parameters, messages and records. The nodes are the first
 * LPs; the client and the dispatcher follow. */
#ifndef HEDDLE_MODELS_TASKS_PROTOCOL_H
#define HEDDLE_MODELS_TASKS_PROTOCOL_H

#include <heddle/model.h>

enum { TASKS_NODE, TASKS_CLIENT, TASKS_DISPATCHER };                            /* kinds */
enum { TASKS_LENGTHS, TASKS_PARENT_COUNTS, TASKS_FIRST_CHILD, TASKS_CHILDREN }; /* tables */
enum { TASKS_BY_STEALING, TASKS_BY_DISPATCHER, TASKS_BY_AVERAGING };            /* schedulers */
enum { TASKS_STEAL_1, TASKS_STEAL_2, TASKS_STEAL_LOG, TASKS_STEAL_SQRT, TASKS_STEAL_HALF };
enum { TASKS_UNIFORM, TASKS_EQUAL, TASKS_GAMMA, TASKS_LISTED, TASKS_WORKFLOW }; /* workloads */
enum { TASKS_MESSAGE_BYTES = 64 };

typedef struct {
    uint64_t seed, total;
    uint64_t threshold, batch; /* of top-ups; the threshold is 0 without them */
    uint64_t listed;           /* rows in the table of lengths */
    double mean_length, dispatch_time, poll, poll_limit;
    double message_time, task_time; /* on the network, the latter for each task carried */
    uint32_t nodes, cores, neighbors, on_ring;
    uint32_t scheduler, steal, workload, logged;
} tasks_params;

/* Queues hold tickets, numbered in order of submission, so that any run of them is two numbers. A
 * ticket is its task's number, except in a workflow, where only the client knows the task. */
typedef struct {
    uint64_t first, count;
} tasks_range;

typedef struct {
    uint64_t task;
    double start;
} tasks_running;

/* Event types, with their payloads. */
enum {
    TASKS_END,      /* tasks_running: a core has finished */
    TASKS_QUERY,    /* asks for a node's load */
    TASKS_LOAD,     /* tasks_load: the answer */
    TASKS_STEAL,    /* asks for tasks */
    TASKS_LOOT,     /* tasks_range: the last part of the answer, empty on failure */
    TASKS_GIVE,     /* tasks_range: tickets for the queue */
    TASKS_SUBMIT,   /* tasks_range: the same, from the client */
    TASKS_TIMER,    /* uint64_t: the timer's number */
    TASKS_WANT,     /* asks the client for a top-up */
    TASKS_FREE,     /* tells the dispatcher of a free core */
    TASKS_FETCH,    /* uint64_t: asks the client for a ticket's task */
    TASKS_TASK,     /* uint64_t: the answer */
    TASKS_FINISHED, /* uint64_t: tells the client that a workflow's task is done */
    TASKS_RELEASE,  /* tasks_range: the client goes on through these edges */
    TASKS_TALLY,    /* uint64_t: tasks finished since the node's last tally */
    TASKS_STOP      /* all tasks are done */
};

/* Record types. SUBMITTED holds a tasks_range of task numbers; the others a tasks_report. */
enum { TASKS_RECORD_SUBMITTED, TASKS_RECORD_LOAD, TASKS_RECORD_END };

typedef struct {
    tasks_running ended;
    uint64_t waiting, busy;
} tasks_report;

HD_HANDLER hd_lp_id tasks_client_id(const tasks_params *params) { return params->nodes; }

/* Where tasks are submitted. */
HD_HANDLER hd_lp_id tasks_head_id(const tasks_params *params) {
    return params->scheduler == TASKS_BY_DISPATCHER ? params->nodes + 1 : 0;
}

HD_HANDLER uint64_t tasks_min(uint64_t a, uint64_t b) { return a < b ? a : b; }

HD_HANDLER void tasks_send_range(hd_lp *lp, hd_lp_id to, double delay, uint32_t type,
                                 uint64_t first, uint64_t count) {
    tasks_range *range = hd_send_with(lp, to, delay, type, tasks_range);
    range->first = first;
    range->count = count;
}

HD_HANDLER void tasks_send_number(hd_lp *lp, hd_lp_id to, double delay, uint32_t type,
                                  uint64_t number) {
    *hd_send_with(lp, to, delay, type, uint64_t) = number;
}

HD_HANDLER uint64_t tasks_number(const hd_event *event) {
    const uint64_t *number = hd_payload(event);
    return *number;
}

#endif
