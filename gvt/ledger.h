/* Counts the batches in flight, by bucket, so that one reduction tells which buckets are settled.
 *
 * Summing plain counts is unsafe: a batch sent after its sender contributed, and received before
 * its receiver did, would offset one that is still in flight. So a batch's tag says how many
 * contributions its sender had made, and the receiver counts it no earlier than the sender does. */
#ifndef HEDDLE_GVT_LEDGER_H
#define HEDDLE_GVT_LEDGER_H

#include "gvt/tally.h"
#include <heddle/status.h>

HD_BEGIN_C

typedef struct {
    int64_t open[HD_TALLY_BUCKETS];
    int64_t early[HD_TALLY_BUCKETS];   /* received, but to be counted a contribution later */
    hd_moment low[HD_TALLY_BUCKETS];   /* sent since the bucket was last seen settled */
    hd_moment fresh[HD_TALLY_BUCKETS]; /* sent since the last contribution */
    uint32_t contributions;            /* modulo 4 */
} hd_ledger;

void hd_ledger_init(hd_ledger *ledger);

/* Buckets share slots in a ring, which is safe because each slot has its exact minimum. */
uint32_t hd_ledger_sent(hd_ledger *ledger, uint64_t bucket, hd_moment low);
void hd_ledger_received(hd_ledger *ledger, uint32_t tag);
void hd_ledger_contribute(hd_ledger *ledger, hd_tally *tally);

/* Returns the earliest moment that may still be in flight. */
hd_moment hd_ledger_settle(hd_ledger *ledger, const hd_tally *total);

HD_END_C
#endif
