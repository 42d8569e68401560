/* Storage that grows as an LP needs it. Only a model that includes this header pays for it.
 * <heddle/containers.h> builds a queue, a priority queue and a map on it. */
#ifndef HEDDLE_GROWTH_H
#define HEDDLE_GROWTH_H

#include <heddle/handler.h>

#define HD_MODEL_GROWS HD_FEATURE_GROWTH

/* The size of the LP's storage: its kind's storage_bytes, and what it has grown by. */
HD_DEVICE_INLINE uint64_t hd_storage_size(const hd_lp *lp) { return lp->storage_bytes; }

/* What hd_grow expands to. */
HD_DEVICE_INLINE const void *hd_grow_bytes(hd_lp *lp, size_t bytes) {
    uint64_t size = lp->storage_bytes, padded = HD_ROUND8(bytes);
    if (HD_UNLIKELY(bytes > lp->growth_left || size + padded > HD_MAX_STORAGE_BYTES)) {
        hd_lp_fault(lp, HD_FAULT_GROWTH, bytes > lp->growth_left, (double)bytes);
        return hd_lp_scrap(lp);
    }
    if (padded) *hd_grown_bytes(lp->state, &lp->world->kinds[lp->kind]) += padded;
    for (uint64_t i = 0; i < padded / 8; i++) ((hd_word *)(lp->storage + size))[i] = 0;
    lp->growth_left -= (uint32_t)padded;
    lp->storage_bytes += padded;
    return lp->storage + size;
}

/* Adds `bytes` of zeros, rounded up to a multiple of 8, to the end of the LP's storage, and returns
 * their address. Write to them through hd_edit. Storage may move between events, so remember an
 * offset from hd_storage, and never an address. It counts towards the kind's max_growth. */
#define hd_grow(lp, bytes) HD_READABLE(hd_grow_bytes(lp, bytes))

#endif
