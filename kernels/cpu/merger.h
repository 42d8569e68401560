/* A heap of the events that a step has sent into its own span, which it merges with its sorted list
 * as it goes. Part of instance.h. */
#ifndef HEDDLE_KERNELS_CPU_MERGER_H
#define HEDDLE_KERNELS_CPU_MERGER_H

#include "kernels/cpu/worker.h"
#include "kernels/timewarp/order.h"

typedef struct {
    hd_event head;
    hd_word payload[(HD_EVENT_BYTES - sizeof(hd_event)) / 8];
} hd_whole_event;

/* The events that were sent into the step's own span, and where that span ends. */
typedef struct {
    hd_whole_event *heap;
    size_t room, waiting, merges, most_waiting;
    hd_moment limit;
    double gate; /* a sorted event before this time precedes both the heap and the limit */
    size_t most_merges;
    const hd_routes *routes; /* NULL on a device that is alone */
    bool own_sends_only;     /* other LPs may be in other shards */
} hd_merger;

HD_INLINE void hd_merge_set_gate(hd_merger *merger) {
    double first = merger->waiting ? merger->heap->head.time : (double)INFINITY;
    merger->gate = first < merger->limit.time ? first : merger->limit.time;
}

HD_INLINE bool hd_is_for_this_list(const hd_merger *merger, const hd_event *child) {
    const hd_routes *routes = merger->routes;
    if (merger->own_sends_only) return child->to == child->from;
    return !routes || routes->owners[hd_block_of(routes, child->to)] == routes->self;
}

/* Moves the sends in [sent, out) that fall within the step to the heap. Returns the new `out`. */
__attribute__((noinline)) static char *hd_merge_sends(hd_merger *merger, const char *sent,
                                                      char *out) {
    for (char *at = out; at > sent;) {
        const hd_event *child = (const hd_event *)(at -= HD_EVENT_BYTES);
        if (!hd_before(hd_moment_of(child), merger->limit)) continue;
        if (!hd_is_for_this_list(merger, child)) continue;
        /* A step that could go on and on ends at this event instead. */
        if (HD_UNLIKELY(merger->waiting == merger->room ||
                        ++merger->merges > merger->most_merges)) {
            merger->limit = hd_moment_of(child);
            continue;
        }
        hd_heap_push(hd_event_order(HD_EVENT_BYTES), merger->heap, merger->waiting++, child);
        if (merger->waiting > merger->most_waiting) merger->most_waiting = merger->waiting;
        out -= HD_EVENT_BYTES;
        if (at != out) memcpy(at, out, HD_EVENT_BYTES);
    }
    hd_merge_set_gate(merger);
    return out;
}

/* Merges in what has been sent since the outbox ended at `sent`. `own_sends_only` is the merger's,
 * given apart so that it can be a constant. */
HD_INLINE void hd_merge_new_sends(hd_worker *worker, hd_merger *merger, const char *sent,
                                  bool own_sends_only) {
    for (const char *at = sent; at < worker->out; at += HD_EVENT_BYTES) {
        const hd_event *child = (const hd_event *)at;
        bool may_be_ours = !own_sends_only | (child->to == child->from);
        if (!HD_UNLIKELY(may_be_ours & (child->time <= merger->limit.time))) continue;
        worker->out = hd_merge_sends(merger, sent, worker->out);
        break;
    }
}

/* Takes the earliest waiting event, if it precedes both the limit and `next`, which may be NULL. */
__attribute__((noinline, flatten)) static bool
hd_merge_take(hd_merger *merger, const hd_event *next, hd_whole_event *taken) {
    const hd_event *first = &merger->heap->head;
    if (!merger->waiting || (next && !hd_precedes(first, next)) ||
        !hd_before(hd_moment_of(first), merger->limit))
        return false;
    *taken = *merger->heap;
    hd_heap_pop(hd_event_order(HD_EVENT_BYTES), merger->heap, merger->waiting--);
    hd_merge_set_gate(merger);
    return true;
}

/* Puts back the events that still wait. */
HD_INLINE void hd_merge_defer_waiting(hd_worker *worker, hd_merger *merger) {
    while (merger->waiting) hd_worker_defer(worker, &merger->heap[--merger->waiting].head);
}

#endif
