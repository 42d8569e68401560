/* How nodes share tasks. A node surveys its neighbours' loads. If it has an idle core it then
 * steals from the heaviest (Wang and Raicu, section 3.1); under the seed balancer a node with
 * waiting tasks also hands what it has above the average to those below (Zheng, section 8.2.2). */
#ifndef HEDDLE_MODELS_TASKS_BALANCE_H
#define HEDDLE_MODELS_TASKS_BALANCE_H

#include "queue.h"

enum {
    TASKS_READY,
    TASKS_SURVEYING,
    TASKS_STEALING,
    TASKS_BACKING_OFF, /* found nothing to steal, and waits for its timer */
    TASKS_RESTING,     /* waits for its timer to average again */
    TASKS_STOPPED
};

typedef struct {
    tasks_queue queue;
    uint64_t finished, tallied, messages;
    double work, last_end;
    double interval; /* of the next timer */
    int64_t heaviest_load;
    hd_lp_id heaviest;
    uint32_t busy, answers;
    uint16_t mode, averaging;
    uint64_t timer; /* only the timer with this number counts */
} tasks_node;

/* Under the seed balancer, a survey's answers follow the queue's ring in storage. */
typedef struct {
    int64_t load; /* waiting tasks less idle cores */
    hd_lp_id node;
    uint32_t has_room;
} tasks_load;

HD_HANDLER const tasks_load *tasks_answers(hd_lp *lp) {
    const char *storage = hd_storage(lp);
    return (const tasks_load *)(storage + TASKS_BACKLOG_BYTES);
}

HD_HANDLER bool tasks_hungry(const tasks_params *params, const tasks_node *node) {
    return node->busy < params->cores;
}

/* Random neighbours are distinct: one from each of equal arcs of the ring, turned at random. */
HD_HANDLER void tasks_survey(hd_lp *lp, tasks_node *node) {
    const tasks_params *params = hd_params(lp);
    uint32_t others = params->nodes - 1, count = params->neighbors;
    uint32_t turn = params->on_ring ? others - count / 2 : hd_below(lp, others);
    uint32_t arc = others / count, longer_arcs = others % count;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t length = params->on_ring ? 1 : arc + (i < longer_arcs);
        uint32_t other = (turn + (length > 1 ? hd_below(lp, length) : 0)) % others;
        turn += length;
        hd_send_type(lp, (hd_self(lp) + 1 + other) % params->nodes, params->message_time,
                     TASKS_QUERY);
    }
    hd_work(lp, count);
    node->messages += count;
    node->mode = TASKS_SURVEYING;
    node->averaging = !tasks_hungry(params, node);
    node->answers = 0;
    node->heaviest_load = 0;
}

HD_HANDLER void tasks_answer_query(hd_lp *lp, tasks_node *node, hd_lp_id asker) {
    const tasks_params *params = hd_params(lp);
    tasks_load *answer = hd_send_with(lp, asker, params->message_time, TASKS_LOAD, tasks_load);
    answer->load = (int64_t)node->queue.waiting - (params->cores - node->busy);
    answer->node = hd_self(lp);
    answer->has_room = node->queue.backlog < TASKS_BACKLOG / 2;
    node->messages++;
}

/* Each wait doubles the next, until tasks move. */
HD_HANDLER void tasks_wait(hd_lp *lp, tasks_node *node, uint16_t mode) {
    const tasks_params *params = hd_params(lp);
    tasks_send_number(lp, hd_self(lp), node->interval, TASKS_TIMER, ++node->timer);
    node->interval = fmin(2 * node->interval, params->poll_limit);
    node->mode = mode;
}

/* Sends `count` waiting tasks, the last range of them as `last_type`. */
HD_HANDLER void tasks_give(hd_lp *lp, tasks_node *node, hd_lp_id to, uint64_t count,
                           uint32_t last_type) {
    const tasks_params *params = hd_params(lp);
    double delay = params->message_time;
    do {
        tasks_range range = tasks_take(lp, &node->queue, count);
        count -= range.count;
        delay += (double)range.count * params->task_time;
        tasks_send_range(lp, to, delay, count ? (uint32_t)TASKS_GIVE : last_type, range.first,
                         range.count);
        node->messages++;
    } while (count);
}

HD_HANDLER uint64_t tasks_loot_size(uint32_t policy, uint64_t waiting) {
    if (waiting < 2) return waiting;
    switch (policy) {
    case TASKS_STEAL_1: return 1;
    case TASKS_STEAL_2: return 2;
    case TASKS_STEAL_LOG: return hd_top_bit(waiting);
    case TASKS_STEAL_SQRT: return (uint64_t)hd_sqrt((double)waiting);
    default: return waiting / 2;
    }
}

/* An excess of under a 64th is left alone, so that surveys die down. */
HD_HANDLER void tasks_average(hd_lp *lp, tasks_node *node) {
    const tasks_params *params = hd_params(lp);
    const tasks_load *answers = tasks_answers(lp);
    int64_t sum = (int64_t)node->queue.waiting;
    for (uint32_t i = 0; i < params->neighbors; i++) sum += answers[i].load;
    int64_t level = sum > 0 ? sum / (params->neighbors + 1) + 1 : 0;
    int64_t excess = (int64_t)node->queue.waiting - level;
    hd_work(lp, params->neighbors);
    if (excess <= level / 64) return;
    for (uint32_t i = 0; i < params->neighbors && excess; i++) {
        if (answers[i].load >= level || !answers[i].has_room) continue;
        uint64_t count = tasks_min((uint64_t)excess, (uint64_t)(level - answers[i].load));
        tasks_give(lp, node, answers[i].node, count, TASKS_GIVE);
        excess -= (int64_t)count;
        node->interval = params->poll;
    }
}

HD_HANDLER void tasks_note_load(hd_lp *lp, tasks_node *node, const tasks_load *answer) {
    const tasks_params *params = hd_params(lp);
    if (node->mode != TASKS_SURVEYING) return;
    if (node->averaging) *hd_edit(lp, tasks_load, &tasks_answers(lp)[node->answers]) = *answer;
    if (answer->load > node->heaviest_load) {
        node->heaviest_load = answer->load;
        node->heaviest = answer->node;
    }
    if (++node->answers < params->neighbors) return;
    node->mode = TASKS_READY;
    if (!tasks_hungry(params, node)) {
        if (node->averaging) tasks_average(lp, node);
    } else if (node->heaviest_load > 0) {
        hd_send_type(lp, node->heaviest, params->message_time, TASKS_STEAL);
        node->messages++;
        node->mode = TASKS_STEALING;
    } else {
        tasks_wait(lp, node, TASKS_BACKING_OFF);
    }
}

HD_HANDLER bool tasks_asleep(const tasks_node *node) {
    return node->mode == TASKS_BACKING_OFF || node->mode == TASKS_RESTING;
}

/* Decides what to do next, once every idle core that can start a task has. `due` if a timer rang.
 */
HD_HANDLER void tasks_balance(hd_lp *lp, tasks_node *node, bool due) {
    const tasks_params *params = hd_params(lp);
    bool averages = params->scheduler == TASKS_BY_AVERAGING && node->queue.waiting;
    if (tasks_hungry(params, node)) {
        if (node->mode == TASKS_RESTING) node->interval = params->poll;
        if (node->mode == TASKS_READY || node->mode == TASKS_RESTING) tasks_survey(lp, node);
    } else if (averages && node->mode == TASKS_READY) {
        if (due) tasks_survey(lp, node);
        else tasks_wait(lp, node, TASKS_RESTING);
    }
}

#endif
