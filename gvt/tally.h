/* The fixed-size record that every device contributes to a reduction. */
#ifndef HEDDLE_GVT_TALLY_H
#define HEDDLE_GVT_TALLY_H

#include "base/moment.h"

enum { HD_TALLY_BUCKETS = 16 };

typedef struct {
    int64_t open[HD_TALLY_BUCKETS];  /* batches sent less batches received */
    hd_moment low[HD_TALLY_BUCKETS]; /* no batch that is still open is earlier */
    hd_moment pending;               /* the earliest event in a calendar */
    hd_moment unsent;                /* the earliest that has yet to reach a calendar */
    uint64_t events;                 /* executed and not undone */
    uint64_t moved_bytes;            /* in the balancing round under way */
    uint64_t requests;               /* bits, on which all devices then act together */
} hd_tally;

static inline hd_tally hd_tally_neutral(void) {
    hd_tally tally;
    memset(&tally, 0, sizeof tally);
    for (int i = 0; i < HD_TALLY_BUCKETS; i++) tally.low[i] = hd_never();
    tally.pending = tally.unsent = hd_never();
    return tally;
}

static inline void hd_tally_add(hd_tally *total, const hd_tally *part) {
    for (int i = 0; i < HD_TALLY_BUCKETS; i++) {
        total->open[i] += part->open[i];
        total->low[i] = hd_earlier(total->low[i], part->low[i]);
    }
    total->pending = hd_earlier(total->pending, part->pending);
    total->unsent = hd_earlier(total->unsent, part->unsent);
    total->events += part->events;
    total->moved_bytes += part->moved_bytes;
    total->requests |= part->requests;
}

#endif
