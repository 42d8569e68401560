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

/* Drops twins from a sorted list, one for one, and returns how many events remain. An anti-event
 * that is left goes before the events with its key: one of them may replace its twin, and must not
 * run without history on top of it. */
HD_INLINE size_t hd_cancel_twins(const hd_event **sorted, size_t count, size_t bytes) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        const hd_event *event = sorted[i];
        size_t at = kept;
        while (at && !hd_precedes(sorted[at - 1], event) &&
               !hd_are_twins(sorted[at - 1], event, bytes))
            at--;
        if (at && hd_are_twins(sorted[at - 1], event, bytes)) {
            for (kept--; at <= kept; at++) sorted[at - 1] = sorted[at];
            continue;
        }
        size_t place = kept++;
        for (; event->tag & HD_TAG_ANTI && place > at; place--) sorted[place] = sorted[place - 1];
        sorted[place] = event;
    }
    return kept;
}

#endif
