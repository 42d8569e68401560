#include "gvt/gvt.h"

const hd_gvt_algorithm *hd_gvt_algorithm_at(int index) {
    static const hd_gvt_algorithm *const table[] = {&hd_gvt_bucketed, &hd_gvt_blocking,
                                                    &hd_gvt_phase};
    return table[index];
}

static double leash_from(const hd_gvt *gvt, double time) {
    bool leashed = gvt->algorithm->blocks && gvt->trigger == HD_TRIGGER_LEASH && gvt->interval > 0;
    return leashed ? hd_double_of(hd_bits_of(time + gvt->interval) + isfinite(time)) : INFINITY;
}

void hd_gvt_init(hd_gvt *gvt, const hd_gvt_algorithm *algorithm, hd_trigger trigger,
                 double interval, bool async) {
    *gvt = (hd_gvt){.algorithm = algorithm,
                    .trigger = trigger,
                    .interval = interval,
                    .async = async,
                    .bucket = interval > 0 ? interval : 1,
                    .sent_low = hd_never()};
    gvt->leash = leash_from(gvt, 0);
    hd_ledger_init(&gvt->ledger);
}

hd_moment hd_gvt_safe_horizon(const hd_gvt *gvt, double lookahead) {
    return hd_earlier(hd_moment_after(gvt->value, lookahead), gvt->transit);
}

bool hd_gvt_triggered(const hd_gvt *gvt, const hd_standing *standing) {
    if (standing->idle) return true;
    if (gvt->trigger == HD_TRIGGER_COUNT)
        return (double)(standing->executed - gvt->executed_before) >= gvt->interval;
    return standing->pending.time >= gvt->value.time + gvt->interval;
}

void hd_gvt_estimate(hd_gvt *gvt, const hd_tally *total, hd_moment in_flight) {
    gvt->in_flight = in_flight;
    gvt->transit = hd_earlier(total->unsent, in_flight);
    gvt->value = hd_later(gvt->value, hd_earlier(total->pending, gvt->transit));
    gvt->leash = leash_from(gvt, gvt->value.time);
}

void hd_gvt_ledger_received(hd_gvt *gvt, uint32_t tag) { hd_ledger_received(&gvt->ledger, tag); }
