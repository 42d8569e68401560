#include "host/run/gpu_policy.h"

#include <math.h>

/* A GPU's costs, in light events on one CPU thread, which take about 50 ns. They follow from the
 * assumed costs in docs/performance.md, and are not measured. */
#define STEP_COST 800.0        /* the launches and the wait of a step: 40 microseconds */
#define SERIAL_EVENT_COST 60.0 /* an event of the busiest LP, which one GPU thread runs alone */
#define EVENT_COST 0.02        /* any event, at a billion a second */

/* Speculation covers a generation of events in about this many steps, with few rollbacks. */
enum { SPECULATIVE_STEPS = 8 };

/* Threads wait for each other and for memory, so more than this many are not counted on. */
enum { MOST_USEFUL_THREADS = 8 };

/* The worth is rough, so it must be this factor beyond break-even for a run to change. */
enum { HYSTERESIS = 2 };

/* Starting CUDA takes at least as long as a CPU thread does for this many events. */
enum { START_COST = 1 << 20 };

/* With fewer events than this each, GPUs would spend their steps on messages. */
enum { EVENTS_PER_GPU = 1 << 22 };

double hd_steps_for(double lookaheads) { return fmin(fmax(lookaheads, 1), SPECULATIVE_STEPS); }

double hd_gpu_worth(hd_parallelism offered) {
    return offered.events / (STEP_COST * offered.steps + SERIAL_EVENT_COST * offered.busiest +
                             EVENT_COST * offered.events);
}

double hd_worth_to_keep_gpu(uint32_t cores) { return fmin(cores, MOST_USEFUL_THREADS); }
double hd_worth_to_take_gpu(uint32_t cores) { return HYSTERESIS * hd_worth_to_keep_gpu(cores); }

bool hd_repays_starting_gpu(double events_left) { return events_left >= START_COST; }

/* Every GPU waits for the busiest LP, so that bounds their number too. */
uint32_t hd_gpus_that_pay(hd_parallelism offered, uint32_t now, uint32_t most) {
    double by_busiest = EVENT_COST * offered.events / (SERIAL_EVENT_COST * offered.busiest);
    double gpus = fmin(offered.events / EVENTS_PER_GPU, by_busiest);
    if (now / (double)HYSTERESIS < gpus && gpus < now * HYSTERESIS) return now;
    return (uint32_t)fmax(1, fmin(gpus, most));
}
