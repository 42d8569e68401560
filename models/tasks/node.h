/* A compute node: its cores run the tasks in its queue. */
#ifndef HEDDLE_MODELS_TASKS_NODE_H
#define HEDDLE_MODELS_TASKS_NODE_H

#include "balance.h"
#include "length.h"

HD_HANDLER void tasks_node_start(hd_lp *lp) {
    const tasks_params *params = hd_params(lp);
    tasks_node *node = hd_state(lp);
    node->interval = params->poll;
    node->mode = params->neighbors ? TASKS_BACKING_OFF : TASKS_STOPPED;
    /* The first survey starts when the first submission arrives. */
    double arrival = params->message_time + (double)params->batch * params->task_time;
    if (params->neighbors) tasks_send_number(lp, hd_self(lp), arrival, TASKS_TIMER, node->timer);
}

HD_HANDLER void tasks_run(hd_lp *lp, uint64_t task) {
    double length = tasks_length(lp, task);
    tasks_running *running = hd_send_with(lp, hd_self(lp), length, TASKS_END, tasks_running);
    running->task = task;
    running->start = hd_now(lp);
}

HD_HANDLER void tasks_fill_cores(hd_lp *lp, tasks_node *node) {
    const tasks_params *params = hd_params(lp);
    uint32_t count = (uint32_t)tasks_min(params->cores - node->busy, node->queue.waiting);
    bool fetch = params->workload == TASKS_WORKFLOW;
    for (uint32_t i = 0; i < count; i++) {
        uint64_t ticket = tasks_take(lp, &node->queue, 1).first;
        if (!fetch) tasks_run(lp, ticket);
        else
            tasks_send_number(lp, tasks_client_id(params), params->message_time, TASKS_FETCH,
                              ticket);
    }
    node->busy += count;
    if (fetch) node->messages += count;
    if (count) hd_work(lp, count);
}

HD_HANDLER void tasks_end(hd_lp *lp, tasks_node *node, const tasks_running *running) {
    const tasks_params *params = hd_params(lp);
    node->busy--;
    node->finished++;
    node->work += hd_now(lp) - running->start;
    node->last_end = hd_now(lp);
    if (params->workload == TASKS_WORKFLOW) {
        tasks_send_number(lp, tasks_client_id(params), params->message_time, TASKS_FINISHED,
                          running->task);
        node->messages++;
    }
    if (params->scheduler == TASKS_BY_DISPATCHER) {
        hd_send_type(lp, tasks_head_id(params), params->message_time, TASKS_FREE);
        node->messages++;
    } else if (!node->busy && !node->queue.waiting && params->neighbors) {
        /* Tallies and the stop stand for the paper's global counter, and count as no messages. */
        tasks_send_number(lp, tasks_client_id(params), params->message_time, TASKS_TALLY,
                          node->finished - node->tallied);
        node->tallied = node->finished;
    }
}

HD_HANDLER void tasks_receive(hd_lp *lp, tasks_node *node, const hd_event *event) {
    const tasks_params *params = hd_params(lp);
    const tasks_range *range = hd_payload(event);
    tasks_accept(lp, &node->queue, event);
    if (range->count) node->interval = params->poll;
    if (tasks_asleep(node) || (hd_type(event) == TASKS_LOOT && node->mode == TASKS_STEALING))
        node->mode = TASKS_READY;
}

/* The stop spreads down a binary tree. */
HD_HANDLER void tasks_stop(hd_lp *lp, tasks_node *node) {
    const tasks_params *params = hd_params(lp);
    node->mode = TASKS_STOPPED;
    for (hd_lp_id child = 2 * hd_self(lp) + 1; child <= 2 * hd_self(lp) + 2; child++)
        if (child < params->nodes) hd_send_type(lp, child, params->message_time, TASKS_STOP);
}

HD_HANDLER void tasks_log(hd_lp *lp, const tasks_node *node, const hd_event *event) {
    bool ended = hd_type(event) == TASKS_END;
    tasks_report *report =
        hd_record_with(lp, ended ? TASKS_RECORD_END : TASKS_RECORD_LOAD, tasks_report);
    const tasks_running *running = hd_payload(event);
    if (ended) report->ended = *running;
    report->waiting = node->queue.waiting;
    report->busy = node->busy;
}

HD_HANDLER void tasks_node_handle(hd_lp *lp, const hd_event *event) {
    const tasks_params *params = hd_params(lp);
    tasks_node *node = hd_state(lp);
    uint32_t type = hd_type(event);
    uint64_t load = node->queue.waiting + node->busy;
    bool due = false;
    switch (type) {
    case TASKS_QUERY: tasks_answer_query(lp, node, event->from); return;
    case TASKS_TASK: tasks_run(lp, tasks_number(event)); return;
    case TASKS_STOP: tasks_stop(lp, node); return;
    case TASKS_END: tasks_end(lp, node, hd_payload(event)); break;
    case TASKS_LOAD: tasks_note_load(lp, node, hd_payload(event)); break;
    case TASKS_STEAL:
        tasks_give(lp, node, event->from, tasks_loot_size(params->steal, node->queue.waiting),
                   TASKS_LOOT);
        break;
    case TASKS_TIMER:
        due = tasks_asleep(node) && tasks_number(event) == node->timer;
        if (due) node->mode = TASKS_READY;
        break;
    default: tasks_receive(lp, node, event);
    }
    tasks_fill_cores(lp, node);
    node->messages += tasks_top_up(lp, &node->queue);
    tasks_balance(lp, node, due);
    if (params->logged && load != node->queue.waiting + node->busy) tasks_log(lp, node, event);
}

#endif
