/* All that a device holds. The host layer decides what happens to it; a back end does it. */
#ifndef HEDDLE_KERNELS_STORE_H
#define HEDDLE_KERNELS_STORE_H

#include "base/buffer.h"
#include "kernels/bag.h"
#include "kernels/history.h"
#include "kernels/view.h"

HD_BEGIN_C

typedef struct {
    hd_view view;
    hd_memory memory;
    hd_pool pool;
    hd_history history;
    hd_bag *bags;       /* HD_BAG_OUT + devices */
    uint64_t *occupied; /* a bit for each bag that has events */
    hd_buffer records;  /* made by steps, in host memory, until the host takes them */
    hd_counts counts;
    hd_moment inbox; /* the earliest event that was accepted but is in no bag yet */
    uint32_t event_bytes, bag_count, local_lps;
    uint32_t most_merged; /* events that waited at once in the last HD_STEP_IN_ORDER */
    /* Called while a back end waits for its device, so that the transport makes progress. */
    void (*while_waiting)(void *owner);
    /* Brackets a call that may synchronise the device, such as an allocation; false if the run has
     * failed meanwhile. */
    bool (*pause_traffic)(void *owner, bool pause);
    void *owner;
} hd_store;

static inline bool hd_store_extend(hd_store *store, uint32_t bag) {
    if (!hd_bag_extend(&store->pool, &store->bags[bag])) return false;
    store->occupied[bag / 64] |= 1ull << bag % 64;
    return true;
}

static inline void hd_store_take(hd_store *store, uint32_t bag, hd_bag *into) {
    hd_bag_move(into, &store->bags[bag]);
    store->occupied[bag / 64] &= ~(1ull << bag % 64);
}

/* The first bag with events in [from, end), or `end`. */
static inline uint32_t hd_store_next(const hd_store *store, uint32_t from, uint32_t end) {
    for (; from < end; from = (from / 64 + 1) * 64) {
        uint64_t bits = store->occupied[from / 64] >> from % 64;
        if (!bits) continue;
        from += (uint32_t)__builtin_ctzll(bits);
        break;
    }
    return from < end ? from : end;
}

HD_END_C
#endif
