/* Global virtual time. An algorithm sees only batches going by and reductions completing. */
#ifndef HEDDLE_GVT_GVT_H
#define HEDDLE_GVT_GVT_H

#include "gvt/ledger.h"

HD_BEGIN_C

typedef enum { HD_TRIGGER_AUTO, HD_TRIGGER_COUNT, HD_TRIGGER_LEASH } hd_trigger;

/* Where a device stands. */
typedef struct {
    hd_moment pending;
    uint64_t executed;
    bool idle; /* it has nothing that it may run */
} hd_standing;

typedef struct hd_gvt {
    const struct hd_gvt_algorithm *algorithm;
    hd_trigger trigger;
    double interval; /* events, virtual time or bucket size; 0 leaves it to the engine */
    bool async;
    double bucket; /* the interval, or else a few of the device's windows */

    hd_moment value;     /* no event, anywhere, is earlier */
    hd_moment transit;   /* no event that has yet to reach a calendar is earlier */
    hd_moment in_flight; /* the part of that which has been sent */
    double leash;        /* the device should start no step from this time on */
    uint64_t rounds, reductions;

    /* The algorithms' own. */
    hd_ledger ledger;
    int stage;
    uint32_t phase;
    int64_t open[2];
    hd_moment sent_low;
    uint64_t executed_before;
    double leash_before;
} hd_gvt;

typedef struct hd_gvt_algorithm {
    const char *name;
    /* Returns the tag that travels with the batch. */
    uint32_t (*sent)(hd_gvt *gvt, hd_moment low);
    void (*received)(hd_gvt *gvt, uint32_t tag);
    /* Asked whenever no reduction is under way; true if `tally` should start one. */
    bool (*contribute)(hd_gvt *gvt, const hd_standing *standing, hd_tally *tally);
    /* True if the reduction ended in a new estimate; every device gets the same answer. */
    bool (*complete)(hd_gvt *gvt, const hd_tally *total);
    bool blocks;
} hd_gvt_algorithm;

#define HD_GVT_NAMES "bucketed|blocking|phase"
extern const hd_gvt_algorithm hd_gvt_bucketed, hd_gvt_blocking, hd_gvt_phase;
const hd_gvt_algorithm *hd_gvt_algorithm_at(int index);

void hd_gvt_init(hd_gvt *gvt, const hd_gvt_algorithm *algorithm, hd_trigger trigger,
                 double interval, bool async);

/* Events before this can never be rolled back. An event just above GVT may be on its way, so it
 * is not simply GVT plus the lookahead. */
hd_moment hd_gvt_safe_horizon(const hd_gvt *gvt, double lookahead);

/* For the algorithms: */
bool hd_gvt_triggered(const hd_gvt *gvt, const hd_standing *standing);
void hd_gvt_estimate(hd_gvt *gvt, const hd_tally *total, hd_moment in_flight);
void hd_gvt_ledger_received(hd_gvt *gvt, uint32_t tag);

HD_END_C
#endif
