/* Adaptive bucketed GVT (Mikida, section 4.4). It never blocks: a device contributes once it has
 * passed the bucket that GVT is in, and one reduction can complete many buckets. It reduces the
 * exact minimum too, because a GVT that moved only at bucket edges could deadlock. */
#include "gvt/gvt.h"

static double bucket_of(const hd_gvt *gvt, double time) { return floor(time / gvt->bucket); }

/* Far batches count in the ring's last bucket. If they wrapped round they would keep GVT's own
 * bucket open, since among many devices some far batch is always in flight. */
static uint32_t sent(hd_gvt *gvt, hd_moment low) {
    double last = bucket_of(gvt, gvt->value.time) + (HD_TALLY_BUCKETS - 1);
    double bucket = fmin(fmin(bucket_of(gvt, low.time), last), 0x1p62);
    return hd_ledger_sent(&gvt->ledger, (uint64_t)bucket, low);
}

static bool contribute(hd_gvt *gvt, const hd_standing *standing, hd_tally *tally) {
    bool passed = bucket_of(gvt, standing->pending.time) > bucket_of(gvt, gvt->value.time);
    if (gvt->interval > 0 && !passed && !standing->idle) return false;
    hd_ledger_contribute(&gvt->ledger, tally);
    return true;
}

static bool complete(hd_gvt *gvt, const hd_tally *total) {
    hd_moment before = gvt->value;
    hd_gvt_estimate(gvt, total, hd_ledger_settle(&gvt->ledger, total));
    gvt->rounds += gvt->interval > 0 ? bucket_of(gvt, gvt->value.time) > bucket_of(gvt, before.time)
                                     : hd_before(before, gvt->value);
    return true;
}

const hd_gvt_algorithm hd_gvt_bucketed = {"bucketed", sent,     hd_gvt_ledger_received,
                                          contribute, complete, false};
