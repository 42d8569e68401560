/* Queues threaded through an array in an LP's storage. Members count from 1, so that zeroed
 * storage holds empty queues. */
#ifndef HEDDLE_MODELS_NETWORK_FIFO_H
#define HEDDLE_MODELS_NETWORK_FIFO_H

#include <heddle/model.h>

typedef struct {
    uint32_t head, tail;
} fifo;

/* Where each member keeps the number of the one behind it. */
typedef struct {
    const uint32_t *first;
    size_t stride;
} fifo_links;

HD_DEVICE_INLINE fifo_links fifo_links_of(const uint32_t *first, size_t member_bytes) {
    fifo_links links = {first, member_bytes / sizeof *first};
    return links;
}

HD_DEVICE_INLINE const uint32_t *fifo_next(fifo_links links, uint32_t member) {
    return links.first + (member - 1) * links.stride;
}

/* The member's own link must be 0. At most two edits. */
HD_DEVICE_INLINE void fifo_push(hd_lp *lp, const fifo *queue, fifo_links links, uint32_t member) {
    fifo *edited = hd_edit(lp, fifo, queue);
    if (queue->head) *hd_edit(lp, uint32_t, fifo_next(links, queue->tail)) = member;
    else edited->head = member;
    edited->tail = member;
}

/* Takes out `member`, which follows `previous`, or 0 if it is the head. At most two edits. */
HD_DEVICE_INLINE void fifo_remove(hd_lp *lp, const fifo *queue, fifo_links links, uint32_t previous,
                                  uint32_t member) {
    uint32_t next = *fifo_next(links, member);
    fifo *edited = hd_edit(lp, fifo, queue);
    if (previous) *hd_edit(lp, uint32_t, fifo_next(links, previous)) = next;
    else edited->head = next;
    if (!next) edited->tail = previous;
}

/* Hands out the members of an array, the last one returned first. It lives in the LP's state. */
typedef struct {
    uint32_t returned, used;
} fifo_pool;

HD_DEVICE_INLINE uint32_t fifo_next_to_take(const fifo_pool *pool) {
    return pool->returned ? pool->returned : pool->used + 1;
}

HD_DEVICE_INLINE uint32_t fifo_take(fifo_pool *pool, fifo_links links) {
    uint32_t member = pool->returned;
    if (!member) return ++pool->used;
    pool->returned = *fifo_next(links, member);
    return member;
}

HD_DEVICE_INLINE void fifo_return(hd_lp *lp, fifo_pool *pool, fifo_links links, uint32_t member) {
    *hd_edit(lp, uint32_t, fifo_next(links, member)) = pool->returned;
    pool->returned = member;
}

#endif
