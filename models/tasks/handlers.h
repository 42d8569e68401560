/* Many-task scheduling after SimMatrix (Wang and Raicu, section 3). */
#ifndef HEDDLE_MODELS_TASKS_HANDLERS_H
#define HEDDLE_MODELS_TASKS_HANDLERS_H

#include "client.h"
#include "dispatcher.h"
#include "node.h"

HD_HANDLER void tasks_start(hd_lp *lp) {
    if (hd_kind_of(lp) == TASKS_NODE) tasks_node_start(lp);
    else if (hd_kind_of(lp) == TASKS_CLIENT) tasks_client_start(lp);
    else tasks_dispatcher_start(lp);
}

HD_HANDLER void tasks_handle(hd_lp *lp, const hd_event *event) {
    if (hd_kind_of(lp) == TASKS_NODE) tasks_node_handle(lp, event);
    else if (hd_kind_of(lp) == TASKS_CLIENT) tasks_client_handle(lp, event);
    else tasks_dispatcher_handle(lp, event);
}

HD_HANDLERS(tasks, tasks_start, tasks_handle, sizeof(tasks_range));

#endif
