/* Cancelling events against their anti-events. */
#ifndef HEDDLE_KERNELS_TWINS_H
#define HEDDLE_KERNELS_TWINS_H

#include <heddle/detail/event.h>

/* An event sent again after a rollback may have its predecessor's key and another payload, so
 * twins agree in every bit but one. */
HD_INLINE bool hd_are_twins(const hd_event *a, const hd_event *b, size_t bytes) {
    if ((a->tag ^ b->tag) != HD_TAG_ANTI) return false;
    for (size_t i = 0; i < bytes / 8; i++)
        if (i != offsetof(hd_event, tag) / 8 && ((const hd_word *)a)[i] != ((const hd_word *)b)[i])
            return false;
    return true;
}

/* Drops twins from a sorted list, one for one, and returns how many events remain. */
HD_INLINE size_t hd_cancel_twins(const hd_event **sorted, size_t count, size_t bytes) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        const hd_event *event = sorted[i];
        size_t twin = kept;
        while (twin && !hd_precedes(sorted[twin - 1], event) &&
               !hd_are_twins(sorted[twin - 1], event, bytes))
            twin--;
        if (twin && hd_are_twins(sorted[twin - 1], event, bytes)) sorted[twin - 1] = sorted[--kept];
        else sorted[kept++] = event;
    }
    return kept;
}

#endif
