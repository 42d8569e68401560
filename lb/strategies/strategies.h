/* A strategy is a file in this folder, a line here and a row of the table in lb/balance.c. */
#ifndef HEDDLE_LB_STRATEGIES_H
#define HEDDLE_LB_STRATEGIES_H

#include "lb/decision.h"

hd_status hd_strategy_random(hd_decision *d);
hd_status hd_strategy_greedy(hd_decision *d);
hd_status hd_strategy_greedy_refine(hd_decision *d);
hd_status hd_strategy_refine(hd_decision *d);
hd_status hd_strategy_grapevine(hd_decision *d);
hd_status hd_strategy_slices(hd_decision *d);

/* Refines `d->owner` with at most `moves` moves. */
hd_status hd_refine_within(hd_decision *d, uint32_t moves);

#endif
