/* A stretch's traffic is taken to be its footprint, if that exceeds a core's share of the cache.
 * Measuring a footprint costs more than most stretches last. So only a few are sampled, and the
 * others take after the samples that lasted about as long. */
#include "emulator/runtime/roofline.h"

#include "base/bandwidth.h"
#include "base/system.h"
#include "emulator/runtime/footprint.h"
#include "emulator/runtime/job.h"
#include "emulator/runtime/stopwatch.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

/* Bandwidths are in bytes per ns, which is GB/s. No core reads faster than this. */
#define MOST_BANDWIDTH 100.0

/* Stretches are alike if their times differ by less than this factor. */
#define LIKENESS 2.0

/* Sampling may take these shares of the time of all computation: to stay up to date, and to search
 * for a stretch that is like no sample. The first few searches are free. */
#define ROUTINE_SHARE 0.01
#define SEARCH_SHARE 0.1
enum { FREE_SEARCHES = 8 };

enum { KEPT_SAMPLES = 32 };

typedef struct {
    double ns, traffic;
} stretch;

static struct {
    double cache_bytes; /* a core's share */
    double bandwidth;   /* of one core alone; 0 until it is measured */
    double marking_ns;  /* what sampling adds to a stretch, for each byte of its footprint */
} host;

/* No shorter stretch can overflow the cache. Infinite if the bandwidth is no limit. */
static double shortest_ns = INFINITY;

/* Nothing tells that a long stretch is about to start. So a window opens when one ends, and waits
 * for the next that is about as long. */
static struct {
    bool is_open;
    double wanted_ns;
    double other_ns; /* of the stretches that have passed meanwhile */
} window;

static stretch samples[KEPT_SAMPLES]; /* a ring */
static uint64_t sample_count, searches;
static double sampling_ns; /* what all windows have cost */

void emu_roofline_open(void) {
    if (emu_job->fixed_steps || !isfinite(emu_job->memory_bandwidth)) return;
    hd_cache cache = hd_last_cache();
    host.cache_bytes = (double)cache.bytes / cache.sharers;
    shortest_ns = host.cache_bytes / MOST_BANDWIDTH;
    emu_pool_avoid_huge_pages(); /* one message would add a whole one to a footprint */
}

static double time_sweep(const hd_sweep *sweep) {
    emu_stopwatch_start();
    hd_sweep_read(sweep);
    return emu_stopwatch_read();
}

/* Returns whether footprints can be measured here. */
static bool measure_host(void) {
    enum { SWEEPS = 3 };
    hd_sweep sweep = hd_sweep_new(1);
    if (!sweep.words) emu_out_of_memory(sweep.bytes);
    double plain = INFINITY, marking = INFINITY, bytes = (double)sweep.bytes;
    for (int i = 0; i < SWEEPS; i++) plain = fmin(plain, time_sweep(&sweep));
    for (int i = 0; i < SWEEPS && emu_footprint_begin(); i++)
        marking = fmin(marking, time_sweep(&sweep));
    bool works = isfinite(marking) && emu_footprint_end() > bytes / 2;
    free(sweep.words);
    host.bandwidth = bytes / plain;
    host.marking_ns = fmax(marking - plain, 0) / bytes;
    return works;
}

/* Only a program with a long stretch pays for the measurement. */
static bool bandwidth_is_a_limit(void) {
    if (host.bandwidth > 0) return true;
    if (!measure_host())
        emu_say("warning: this system does not tell which pages a program touches, so the "
                "prediction leaves memory bandwidth out");
    else if (emu_job->memory_bandwidth < host.bandwidth * emu_job->machine.cpu_speed) return true;
    shortest_ns = INFINITY;
    return false;
}

static void open_window(double wanted_ns) {
    double start = emu_wall_clock();
    window.is_open = emu_footprint_begin();
    window.wanted_ns = wanted_ns;
    window.other_ns = 0;
    sampling_ns += emu_wall_clock() - start;
}

static double close_window(void) {
    double start = emu_wall_clock(), footprint = emu_footprint_end();
    window.is_open = false;
    sampling_ns += emu_wall_clock() - start + footprint * host.marking_ns;
    return footprint;
}

static bool is_wanted(double ns) {
    return window.is_open && ns >= shortest_ns && LIKENESS * ns >= window.wanted_ns &&
           ns >= window.other_ns;
}

static void pass_unwanted(double ns) {
    window.other_ns += ns;
    if (window.is_open && window.other_ns > LIKENESS * window.wanted_ns) close_window();
}

/* The stretch gets its share of the window's footprint, and loses the time of the marking. */
static stretch take_sample(double ns) {
    double footprint = close_window() * ns / (ns + window.other_ns);
    double least_ns = fmin(ns, footprint / host.bandwidth);
    stretch sample = {fmax(ns - footprint * host.marking_ns, least_ns),
                      footprint > host.cache_bytes ? footprint : 0};
    samples[sample_count++ % KEPT_SAMPLES] = sample;
    return sample;
}

/* The mean of the samples that are like the stretch. False if there are none. */
static bool estimate_traffic(stretch *unsampled) {
    double sum = 0, ns = unsampled->ns;
    int alike = 0;
    for (uint64_t i = 0; i < sample_count && i < KEPT_SAMPLES; i++) {
        if (samples[i].ns > LIKENESS * ns || ns > LIKENESS * samples[i].ns) continue;
        sum += samples[i].traffic;
        alike++;
    }
    if (alike) unsampled->traffic = sum / alike;
    return alike > 0;
}

/* A stretch that each of a few ranks has only once, as they start, is not worth a search. */
static bool keeps_recurring(double ns) {
    enum { FEW_RANKS = 8 };
    static uint32_t seen[64]; /* by the power of two of their ns */
    uint32_t *count = &seen[ilogb(ns)];
    if (++*count <= emu_job->ranks && *count <= FEW_RANKS) return false;
    *count = 0;
    return true;
}

static bool has_spent_less_than(double share) {
    return sampling_ns < share * emu_job->computation.timed_ns;
}

static stretch pass_unsampled(double ns) {
    stretch unsampled = {ns};
    bool is_known = ns < shortest_ns || estimate_traffic(&unsampled);
    if (window.is_open || ns < shortest_ns) {
        pass_unwanted(ns);
    } else if (is_known) {
        if (has_spent_less_than(ROUTINE_SHARE)) open_window(ns);
    } else if (keeps_recurring(ns)) {
        if (searches++ < FREE_SEARCHES || has_spent_less_than(SEARCH_SHARE)) open_window(ns);
    }
    return unsampled;
}

/* A footprint counts whole pages, but a stretch cannot have moved more than this core can. */
static double charge(stretch ended) {
    double traffic = fmin(ended.traffic, ended.ns * host.bandwidth);
    double least_ns = traffic / emu_job->memory_bandwidth * emu_job->machine.cpu_speed;
    emu_job->computation.timed_ns += ended.ns;
    emu_job->computation.added_ns += fmax(least_ns - ended.ns, 0);
    return fmax(ended.ns, least_ns);
}

double emu_allow_for_memory(double ns) {
    if (isinf(shortest_ns)) return ns;
    int programs_errno = errno;
    if (ns < shortest_ns || bandwidth_is_a_limit())
        ns = charge(is_wanted(ns) ? take_sample(ns) : pass_unsampled(ns));
    errno = programs_errno;
    return ns;
}
