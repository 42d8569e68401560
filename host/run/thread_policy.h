/* How many CPU threads a run should use. docs/concepts/devices.md explains it.
 *
 * Only a trial tells whether threads pay, so the policy tries another count whenever the time that
 * this may lose is a small share of the run. It goes back as soon as the count in use has fallen
 * behind the rate of the one before. It reads no clock: it is handed readings. */
#ifndef HEDDLE_HOST_RUN_THREAD_POLICY_H
#define HEDDLE_HOST_RUN_THREAD_POLICY_H

#include <heddle/status.h>
#include <stdbool.h>
#include <stdint.h>

HD_BEGIN_C

/* Totals for a run so far, or the difference of two of them. */
typedef struct {
    double seconds; /* handovers included */
    double events;
    double time; /* virtual */
} hd_headway;

typedef struct {
    hd_headway headway;
    double pending;      /* events */
    uint32_t free_cores; /* that other work leaves to this run */
} hd_thread_reading;

typedef struct {
    uint32_t fewest, most; /* threads */
    double lps;
    double end;       /* virtual time; may be INFINITY */
    double lookahead; /* between LPs */
} hd_thread_bounds;

typedef struct {
    hd_thread_bounds bounds;
    uint32_t threads;
    const char *reason; /* for that count, to follow "because" */

    hd_thread_reading last;
    uint32_t periods;     /* between readings, on this count */
    double last_period;   /* seconds; more than was asked for, if steps are long */
    hd_headway recent;    /* the periods after the first, with the older ones fading */
    uint32_t free_cores;  /* the more of the last two readings */
    double handover_bias; /* what handovers took, over what was predicted */

    /* The reading with the most pending events. */
    struct {
        double pending, seconds;
    } peak;

    /* The count that was used before this one; 0 threads if none. */
    struct {
        uint32_t threads;
        double rate;    /* events a second */
        double period;  /* its last, in seconds */
        double deficit; /* the seconds by which this count has lately fallen behind it */
    } rival;

    /* The trial under way, or else the last. */
    struct {
        bool under_way;
        hd_headway start;
        double loss; /* seconds; 0 unless it failed */
        double ended;
        double pending, rate; /* the conditions that it ended in */
        uint32_t free_cores;
    } trial;

    bool eager;        /* the last trial, if any, says nothing about the next */
    bool downward;     /* the next trial's direction, where both are open */
    uint32_t factor;   /* by which the next upward trial multiplies the threads */
    uint32_t failures; /* trials in a row */
    double lost;       /* seconds, in all trials that failed */
} hd_thread_policy;

void hd_thread_policy_init(hd_thread_policy *policy, hd_thread_bounds bounds, uint32_t threads,
                           hd_headway start);

/* The seconds that should pass from the last reading to the next. */
double hd_thread_policy_period(const hd_thread_policy *policy);

/* Returns the count to use from here on. If that is another, call one of the next two. */
uint32_t hd_thread_policy_review(hd_thread_policy *policy, const hd_thread_reading *reading);

/* The run has changed to `threads`, which took `seconds`, and stands at `now`. */
void hd_thread_policy_moved(hd_thread_policy *policy, uint32_t threads, hd_headway now,
                            double seconds);

/* The run cannot change to `threads`, nor go further that way. */
void hd_thread_policy_refused(hd_thread_policy *policy, uint32_t threads);

HD_END_C
#endif
