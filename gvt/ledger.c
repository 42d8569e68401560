#include "gvt/ledger.h"

void hd_ledger_init(hd_ledger *ledger) {
    *ledger = (hd_ledger){0};
    for (int i = 0; i < HD_TALLY_BUCKETS; i++) ledger->low[i] = ledger->fresh[i] = hd_never();
}

uint32_t hd_ledger_sent(hd_ledger *ledger, uint64_t bucket, hd_moment low) {
    uint32_t slot = (uint32_t)(bucket % HD_TALLY_BUCKETS);
    ledger->open[slot]++;
    ledger->low[slot] = hd_earlier(ledger->low[slot], low);
    ledger->fresh[slot] = hd_earlier(ledger->fresh[slot], low);
    return ledger->contributions << 30 | slot;
}

/* A sender is at most one ahead; a batch that is three behind
 * looks the same, and counting it late only keeps its bucket open a little longer. */
void hd_ledger_received(hd_ledger *ledger, uint32_t tag) {
    uint32_t slot = tag % HD_TALLY_BUCKETS;
    if (tag >> 30 == (ledger->contributions + 1) % 4) ledger->early[slot]++;
    else ledger->open[slot]--;
}

void hd_ledger_contribute(hd_ledger *ledger, hd_tally *tally) {
    for (int i = 0; i < HD_TALLY_BUCKETS; i++) {
        tally->open[i] = ledger->open[i];
        tally->low[i] = ledger->low[i];
        ledger->open[i] -= ledger->early[i];
        ledger->early[i] = 0;
        ledger->fresh[i] = hd_never();
    }
    ledger->contributions = (ledger->contributions + 1) % 4;
}

hd_moment hd_ledger_settle(hd_ledger *ledger, const hd_tally *total) {
    hd_moment in_flight = hd_never();
    for (int i = 0; i < HD_TALLY_BUCKETS; i++) {
        if (total->open[i] == 0) ledger->low[i] = ledger->fresh[i];
        else in_flight = hd_earlier(in_flight, total->low[i]);
    }
    return in_flight;
}
