/* The central dispatcher: sends waiting tasks, one after another, to nodes with a free core. */
#ifndef HEDDLE_MODELS_TASKS_DISPATCHER_H
#define HEDDLE_MODELS_TASKS_DISPATCHER_H

#include "queue.h"

/* One event plans up to this many dispatches, each leaving at its own time. */
enum { TASKS_DISPATCH_BATCH = 256 };

typedef struct {
    tasks_queue queue;
    uint64_t messages;
    double busy_until;
    uint32_t turn, open_nodes; /* start and length of the ring of nodes with a free core */
    uint64_t timer_set;
} tasks_dispatcher;

/* A row for each node follows the queue's ring in storage. */
typedef struct {
    uint32_t free_cores; /* of this row's node */
    hd_lp_id open_node;  /* at this position of the ring */
} tasks_roster;

HD_HANDLER const tasks_roster *tasks_roster_of(hd_lp *lp) {
    const char *storage = hd_storage(lp);
    return (const tasks_roster *)(storage + TASKS_BACKLOG_BYTES);
}

HD_HANDLER void tasks_dispatcher_start(hd_lp *lp) {
    const tasks_params *params = hd_params(lp);
    tasks_dispatcher *dispatcher = hd_state(lp);
    tasks_roster *roster = hd_edit_array(lp, tasks_roster, tasks_roster_of(lp), params->nodes);
    for (hd_lp_id node = 0; node < params->nodes; node++) {
        roster[node].free_cores = params->cores;
        roster[node].open_node = node;
    }
    dispatcher->open_nodes = params->nodes;
}

HD_HANDLER void tasks_reopen(hd_lp *lp, tasks_dispatcher *dispatcher, hd_lp_id node) {
    const tasks_params *params = hd_params(lp);
    uint32_t position = (dispatcher->turn + dispatcher->open_nodes++) % params->nodes;
    hd_edit(lp, tasks_roster, &tasks_roster_of(lp)[position])->open_node = node;
}

HD_HANDLER void tasks_dispatch_one(hd_lp *lp, tasks_dispatcher *dispatcher) {
    const tasks_params *params = hd_params(lp);
    const tasks_roster *roster = tasks_roster_of(lp);
    hd_lp_id node = roster[dispatcher->turn].open_node;
    dispatcher->turn = (dispatcher->turn + 1) % params->nodes;
    dispatcher->open_nodes--;
    if (--hd_edit(lp, tasks_roster, &roster[node])->free_cores) tasks_reopen(lp, dispatcher, node);
    dispatcher->busy_until = fmax(dispatcher->busy_until, hd_now(lp)) + params->dispatch_time;
    double delay = dispatcher->busy_until - hd_now(lp) + params->message_time + params->task_time;
    tasks_send_range(lp, node, delay, TASKS_GIVE, tasks_take(lp, &dispatcher->queue, 1).first, 1);
}

HD_HANDLER void tasks_dispatcher_handle(hd_lp *lp, const hd_event *event) {
    tasks_dispatcher *dispatcher = hd_state(lp);
    if (hd_type(event) == TASKS_TIMER) dispatcher->timer_set = false;
    else if (hd_type(event) != TASKS_FREE) tasks_accept(lp, &dispatcher->queue, event);
    else if (!hd_edit(lp, tasks_roster, &tasks_roster_of(lp)[event->from])->free_cores++)
        tasks_reopen(lp, dispatcher, event->from);

    uint32_t sent = 0;
    while (!dispatcher->timer_set && dispatcher->queue.waiting && dispatcher->open_nodes) {
        tasks_dispatch_one(lp, dispatcher);
        dispatcher->timer_set = ++sent == TASKS_DISPATCH_BATCH;
    }
    if (sent == TASKS_DISPATCH_BATCH)
        hd_send_type(lp, hd_self(lp), dispatcher->busy_until - hd_now(lp), TASKS_TIMER);
    dispatcher->messages += sent + tasks_top_up(lp, &dispatcher->queue);
    hd_work(lp, 1 + sent);
}

#endif
