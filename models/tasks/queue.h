/* A FIFO queue of tickets whose size does not depend on how many wait. Its first range is in the
 * LP's state; any others are in a ring at the start of its storage. */
#ifndef HEDDLE_MODELS_TASKS_QUEUE_H
#define HEDDLE_MODELS_TASKS_QUEUE_H

#include "protocol.h"

enum { TASKS_BACKLOG = 64, TASKS_BACKLOG_BYTES = TASKS_BACKLOG * sizeof(tasks_range) };

typedef struct {
    tasks_range front; /* empty only if the queue is */
    uint64_t waiting;
    uint16_t oldest, backlog;
    uint32_t may_ask; /* the client has more, and no top-up is on its way */
} tasks_queue;

/* Removes up to `most` consecutive tickets. */
HD_HANDLER tasks_range tasks_take(hd_lp *lp, tasks_queue *queue, uint64_t most) {
    tasks_range taken = {queue->front.first, tasks_min(most, queue->front.count)};
    queue->front.first += taken.count;
    queue->front.count -= taken.count;
    queue->waiting -= taken.count;
    if (HD_UNLIKELY(queue->backlog && !queue->front.count)) {
        const tasks_range *ring = hd_storage(lp);
        queue->front = ring[queue->oldest];
        queue->oldest = (uint16_t)((queue->oldest + 1) % TASKS_BACKLOG);
        queue->backlog--;
    }
    return taken;
}

/* False if the ring is full. */
HD_HANDLER bool tasks_append(hd_lp *lp, tasks_queue *queue, const tasks_range *range) {
    const tasks_range *ring = hd_storage(lp);
    int next = queue->oldest + queue->backlog;
    const tasks_range *last = queue->backlog ? &ring[(next - 1) % TASKS_BACKLOG] : &queue->front;
    if (!queue->waiting) {
        queue->front = *range;
    } else if (last->first + last->count == range->first) {
        (queue->backlog ? hd_edit(lp, tasks_range, last) : &queue->front)->count += range->count;
    } else if (queue->backlog < TASKS_BACKLOG) {
        *hd_edit(lp, tasks_range, &ring[next % TASKS_BACKLOG]) = *range;
        queue->backlog++;
    } else {
        return false;
    }
    queue->waiting += range->count;
    return true;
}

/* Queues the tickets that an event brings. Those that find no room come again later. */
HD_HANDLER void tasks_accept(hd_lp *lp, tasks_queue *queue, const hd_event *event) {
    const tasks_params *params = hd_params(lp);
    const tasks_range *range = hd_payload(event);
    if (hd_type(event) == TASKS_SUBMIT)
        queue->may_ask = params->threshold && range->first + range->count < params->total;
    if (range->count && !tasks_append(lp, queue, range))
        tasks_send_range(lp, hd_self(lp), fmax(params->poll, params->mean_length / 16), TASKS_GIVE,
                         range->first, range->count);
}

/* Asks the client for more if the queue is short. Returns the number of messages sent. */
HD_HANDLER uint32_t tasks_top_up(hd_lp *lp, tasks_queue *queue) {
    const tasks_params *params = hd_params(lp);
    if (!queue->may_ask || queue->waiting >= params->threshold) return 0;
    queue->may_ask = false;
    hd_send_type(lp, tasks_client_id(params), params->message_time, TASKS_WANT);
    return 1;
}

#endif
