#include "gvt/throttle.h"

/* Starting without a cut-off would let devices flood each other before anything is learnt. */
enum { SAMPLE = 64, FIRST_BUCKETS = 4 };

void hd_throttle_init(hd_throttle *throttle, double offset) {
    *throttle = (hd_throttle){.offset = offset};
}

/* Draws the cut-off in while anti-events are common, and lets it out while they are rare. */
static void learn(hd_throttle *throttle, const hd_gvt *gvt, double local, uint64_t sent,
                  uint64_t anti) {
    if (throttle->distance == 0) throttle->distance = FIRST_BUCKETS * gvt->bucket;
    uint64_t events = sent - throttle->sent_before, antis = anti - throttle->anti_before;
    if (events < SAMPLE) return;
    throttle->sent_before = sent;
    throttle->anti_before = anti;
    if (antis * 100 < events) throttle->distance *= 1.05;
    if (antis * 50 <= events) return;
    double lead = isfinite(local) ? local - gvt->value.time : 0;
    throttle->distance = fmax(fmin(throttle->distance, 2 * lead) * 0.7, 2 * gvt->bucket);
}

double hd_throttle_update(hd_throttle *throttle, const hd_gvt *gvt, double local, uint64_t sent,
                          uint64_t anti) {
    if (throttle->offset == HD_THROTTLE_OFF) return INFINITY;
    double offset = throttle->offset, now = gvt->value.time;
    if (offset == HD_THROTTLE_AUTO) {
        learn(throttle, gvt, local, sent, anti);
        offset = floor(throttle->distance / gvt->bucket) - 1;
    }
    double from = (floor(now / gvt->bucket) + offset + 1) * gvt->bucket;
    return from > now ? from : nextafter(now, INFINITY);
}
