/* Annihilation: an anti-event and the event that it cancels, its *twin*, vanish when they meet. */
#ifndef HEDDLE_KERNELS_TIMEWARP_ANNIHILATE_H
#define HEDDLE_KERNELS_TIMEWARP_ANNIHILATE_H

#include <heddle/detail/event.h>

HD_INLINE bool hd_differ_at_most_in_sign(const hd_event *a, const hd_event *b, size_t bytes) {
    if ((a->tag ^ b->tag) & ~(uint64_t)HD_TAG_ANTI) return false;
    for (size_t i = 0; i < bytes / 8; i++)
        if (i != offsetof(hd_event, tag) / 8 && ((const hd_word *)a)[i] != ((const hd_word *)b)[i])
            return false;
    return true;
}

/* An event sent again after a rollback may have its predecessor's key and another payload, so
 * twins agree in every bit but one. */
HD_INLINE bool hd_are_twins(const hd_event *a, const hd_event *b, size_t bytes) {
    return (a->tag ^ b->tag) == HD_TAG_ANTI && hd_differ_at_most_in_sign(a, b, bytes);
}

/* Drops twins from a sorted list, one for one, and returns how many events remain.
 *
 * Invariant: an anti-event that is left goes before the events with its key. Its twin has run
 * already, and one of those events may be the twin's replacement. If that ran first, and without
 * history, the twin could never be undone. */
HD_INLINE size_t hd_annihilate(const hd_event **sorted, size_t count, size_t bytes) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        const hd_event *event = sorted[i];
        if (!HD_UNLIKELY(kept && sorted[kept - 1]->time == event->time)) {
            sorted[kept++] = event;
            continue;
        }
        /* Look back through the kept events with this key, for its twin. */
        size_t at = kept;
        while (at && !hd_precedes(sorted[at - 1], event) &&
               !hd_are_twins(sorted[at - 1], event, bytes))
            at--;
        if (at && hd_are_twins(sorted[at - 1], event, bytes)) {
            for (kept--; at <= kept; at++) sorted[at - 1] = sorted[at];
            continue;
        }
        size_t slot = kept++;
        for (; event->tag & HD_TAG_ANTI && slot > at; slot--) sorted[slot] = sorted[slot - 1];
        sorted[slot] = event;
    }
    return kept;
}

#endif
