/* Phase-based GVT (Mikida, section 4.3). At the trigger a device starts tagging its batches with
 * the other phase. Sums repeat until the old phase has all arrived; then the minimum covers what
 * is pending and what was sent since the switch. Execution never stops. */
#include "gvt/gvt.h"

enum { READY, COUNTING, REDUCING };

static uint32_t sent(hd_gvt *gvt, hd_moment low) {
    gvt->open[gvt->phase]++;
    gvt->sent_low = hd_earlier(gvt->sent_low, low);
    return gvt->phase;
}

static void received(hd_gvt *gvt, uint32_t tag) { gvt->open[tag % 2]--; }

static bool contribute(hd_gvt *gvt, const hd_standing *standing, hd_tally *tally) {
    if (gvt->stage == READY) {
        if (gvt->interval > 0 && !hd_gvt_triggered(gvt, standing)) return false;
        gvt->stage = COUNTING;
        gvt->phase ^= 1;
        gvt->sent_low = hd_never();
        gvt->executed_before = standing->executed;
    }
    tally->open[0] = gvt->open[gvt->phase ^ 1];
    tally->low[0] = gvt->sent_low;
    return true;
}

static bool complete(hd_gvt *gvt, const hd_tally *total) {
    if (gvt->stage == COUNTING) {
        if (total->open[0] == 0) gvt->stage = REDUCING;
        return false;
    }
    hd_gvt_estimate(gvt, total, total->low[0]);
    gvt->stage = READY;
    gvt->rounds++;
    return true;
}

const hd_gvt_algorithm hd_gvt_phase = {"phase", sent, received, contribute, complete, false};
