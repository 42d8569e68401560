#include "lb/metrics.h"

static double standing(const hd_load_facts *facts) { return facts->executed - facts->undone; }

/* Time less the share that was rolled back: a device that runs ahead is busy, but not loaded. */
static double useful_time(const hd_load_facts *facts) {
    return facts->executed > 0 ? facts->time * standing(facts) / facts->executed : 0;
}

static double all_time(const hd_load_facts *facts) { return facts->time; }
static double past(const hd_load_facts *facts) {
    return standing(facts) + facts->speculative_before;
}
static double committed(const hd_load_facts *facts) { return past(facts) - facts->speculative; }
static double executed(const hd_load_facts *facts) { return facts->executed; }
static double current_time(const hd_load_facts *facts) { return facts->current; }
static double latest_time(const hd_load_facts *facts) { return facts->latest; }
static double pending(const hd_load_facts *facts) { return facts->pending; }
static double weighted_pending(const hd_load_facts *facts) { return facts->weighted_pending; }
static double active(const hd_load_facts *facts) { return facts->pending + facts->speculative; }
static double next_time(const hd_load_facts *facts) { return 1 - facts->next; }

const hd_metric hd_metrics[] = {
    {useful_time, false, true},  {all_time, false, true}, {committed, true, true},
    {past, true, true},          {executed, false, true}, {current_time, true, false},
    {latest_time, false, false}, {pending, true, false},  {weighted_pending, true, false},
    {active, true, false},       {next_time, true, false}};
