/* Blocking GVT (Mikida, section 4.2): stop at the trigger, repeat a sum until nothing is in flight,
 * then reduce the minimum. With `async`, execution resumes while that last reduction runs. */
#include "gvt/gvt.h"

enum { RUNNING, DRAINING, REDUCING };

/* Without an interval, the engine's own bound on optimism is the leash, or else this count. */
enum { MOST_EVENTS = 1 << 16 };

static uint32_t sent(hd_gvt *gvt, hd_moment low) { return hd_ledger_sent(&gvt->ledger, 0, low); }

static bool contribute(hd_gvt *gvt, const hd_standing *standing, hd_tally *tally) {
    if (gvt->stage == RUNNING) {
        bool due = gvt->interval > 0
                       ? hd_gvt_triggered(gvt, standing)
                       : standing->idle || standing->executed - gvt->executed_before >= MOST_EVENTS;
        if (!due) return false;
        gvt->stage = DRAINING;
        gvt->executed_before = standing->executed;
        gvt->leash_before = gvt->leash;
        gvt->leash = -1;
    }
    if (gvt->stage == REDUCING && gvt->async) gvt->leash = gvt->leash_before + gvt->interval;
    hd_ledger_contribute(&gvt->ledger, tally);
    return true;
}

static bool complete(hd_gvt *gvt, const hd_tally *total) {
    hd_moment in_flight = hd_ledger_settle(&gvt->ledger, total);
    if (gvt->stage == DRAINING) {
        if (total->open[0] == 0) gvt->stage = REDUCING;
        return false;
    }
    hd_gvt_estimate(gvt, total, in_flight);
    gvt->stage = RUNNING;
    gvt->rounds++;
    return true;
}

const hd_gvt_algorithm hd_gvt_blocking = {"blocking", sent,     hd_gvt_ledger_received,
                                          contribute, complete, true};
