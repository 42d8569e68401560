#include "host/run/thread_policy.h"

#include <math.h>

/* Trials that fail may lose this share of a run's time. */
#define TRIAL_SHARE 0.04

/* Each failure in a row doubles the wait for the next trial, but only so often, or a change that
 * shows in no reading would never be found. */
enum { MOST_DOUBLINGS = 4 };

/* More threads must be this much faster, since they take cores from other work. */
#define MARGIN 1.03

/* Periods are short while an early decision matters, and longer later, to average out noise. They
 * grow only with the square root of the run, so that trials become ever cheaper beside it. */
#define SHORTEST_PERIOD 0.0005
#define LONGEST_PERIOD 0.1
#define PERIOD_AFTER_A_SECOND 0.003

/* A rate is trusted after this many periods, and a trial has won if it lasts this many. */
enum { PERIODS_FOR_A_RATE = 3, PERIODS_TO_WIN = 8 };

/* What a period still counts for in the recent rate, after another has passed. */
#define FADING 0.75

/* A handover's seconds, until one has been measured. */
#define HANDOVER_FIXED 150e-6
#define HANDOVER_FOR_EACH_EVENT 24e-9
#define HANDOVER_FOR_EACH_LP 2e-9

/* Threads that share a core with other work wait out several time slices before a trial can end. */
#define TRIAL_ON_BUSY_CORES 0.02

/* Threads must meet at least once for each generation of pending events. One that takes less than
 * this is over before a few messages have crossed between cores. */
#define LEAST_WORK_TO_SHARE 20e-6

/* Threads that each have this much work in a lookahead are nearly sure to pay: they need no
 * history, and their waits are short beside it. */
#define SURE_WORK_IN_A_LOOKAHEAD 80e-6

/* A run without an end time is taken to last this much longer, or twice what it has run;
 * unless it is seen to drain sooner. */
#define UNKNOWN_SECONDS_LEFT 0.1

/* A better count saves perhaps a quarter of the time that is left, which must cover the change. */
enum { LEFT_TO_REPAY = 4 };

/* A run whose pending events or rate have changed by these factors is, in effect, another run. */
enum { CHANGE_IN_PENDING = 4, CHANGE_IN_RATE = 2 };

void hd_thread_policy_init(hd_thread_policy *policy, hd_thread_bounds bounds, uint32_t threads,
                           hd_headway start) {
    *policy = (hd_thread_policy){.bounds = bounds,
                                 .threads = threads,
                                 .last = {.headway = start, .free_cores = bounds.most},
                                 .handover_bias = 1,
                                 .trial = {.ended = start.seconds},
                                 .eager = true,
                                 .factor = 2};
}

static double predicted_handover(const hd_thread_policy *policy) {
    return HANDOVER_FIXED + HANDOVER_FOR_EACH_EVENT * policy->last.pending +
           HANDOVER_FOR_EACH_LP * policy->bounds.lps;
}

static double handover_seconds(const hd_thread_policy *policy) {
    return policy->handover_bias * predicted_handover(policy);
}

/* Where the rival's steps made its periods long, events may be light and heavy by turns. Shorter
 * periods could then not be compared with its. */
double hd_thread_policy_period(const hd_thread_policy *policy) {
    double period = PERIOD_AFTER_A_SECOND * sqrt(policy->last.headway.seconds);
    if (policy->rival.threads && policy->rival.threads < policy->threads)
        period = fmax(period, policy->rival.period);
    return fmin(fmax(period, SHORTEST_PERIOD), LONGEST_PERIOD);
}

/* How far a count may fall behind its rival: what going back would cost, or what the noise in a
 * period could explain. */
static double patience(const hd_thread_policy *policy) {
    double noise = fmax(hd_thread_policy_period(policy), policy->last_period / 4);
    return fmax(handover_seconds(policy), noise);
}

static double recent_rate(const hd_thread_policy *policy) {
    return policy->recent.events / policy->recent.seconds;
}

/* How long the pending events would last if they went on dwindling as they have since their peak.
 * Infinite if they have not dwindled. */
static double seconds_to_drain(const hd_thread_policy *policy) {
    double gone = policy->peak.pending - policy->last.pending;
    if (!(gone > 0)) return INFINITY;
    return policy->last.pending / gone * (policy->last.headway.seconds - policy->peak.seconds);
}

static double seconds_left(const hd_thread_policy *policy) {
    const hd_headway *now = &policy->last.headway, *recent = &policy->recent;
    if (isfinite(policy->bounds.end) && recent->time > 0)
        return (policy->bounds.end - now->time) / recent->time * recent->seconds;
    return fmin(fmax(UNKNOWN_SECONDS_LEFT, 2 * now->seconds), seconds_to_drain(policy));
}

/* Returns the period that the reading ends. The first on a count fills the caches and fits the
 * window, so it is left out of the rate. */
static hd_headway take_reading(hd_thread_policy *policy, const hd_thread_reading *reading) {
    const hd_headway *now = &reading->headway, *before = &policy->last.headway;
    hd_headway period = {now->seconds - before->seconds, fmax(now->events - before->events, 0),
                         now->time - before->time};
    policy->free_cores = reading->free_cores > policy->last.free_cores ? reading->free_cores
                                                                       : policy->last.free_cores;
    policy->last = *reading;
    if (reading->pending >= policy->peak.pending) {
        policy->peak.pending = reading->pending;
        policy->peak.seconds = now->seconds;
    }
    policy->last_period = period.seconds;
    hd_headway *recent = &policy->recent;
    double kept = policy->periods++ > 1 ? FADING : 0;
    *recent =
        (hd_headway){kept * recent->seconds + period.seconds, kept * recent->events + period.events,
                     kept * recent->time + period.time};
    return period;
}

/* A cumulative-sum test: the worse a count does, the sooner it is left. One bad period may be the
 * machine's doing, so it cannot unseat a count that has won its trial. */
static bool has_fallen_behind(hd_thread_policy *policy, hd_headway period) {
    if (!policy->rival.threads) return false;
    double margin = policy->rival.threads < policy->threads ? MARGIN : 1 / MARGIN;
    double behind = period.seconds - period.events / (policy->rival.rate * margin);
    if (!policy->trial.under_way) behind = fmin(behind, patience(policy) / 2);
    policy->rival.deficit = fmax(policy->rival.deficit + behind, 0);
    return policy->rival.deficit > patience(policy);
}

static void end_trial(hd_thread_policy *policy, double rate, double loss) {
    policy->trial.under_way = false;
    policy->trial.ended = policy->last.headway.seconds;
    policy->trial.loss = loss;
    policy->trial.pending = policy->last.pending;
    policy->trial.rate = rate;
    policy->trial.free_cores = policy->free_cores;
    policy->lost += loss;
}

/* What has won is worth pressing on with, if there is further to go. */
static void win_trial(hd_thread_policy *policy) {
    bool went_down = policy->threads < policy->rival.threads;
    end_trial(policy, recent_rate(policy), 0);
    policy->factor = 2;
    policy->downward = went_down;
    bool can_go_further =
        policy->threads != (went_down ? policy->bounds.fewest : policy->bounds.most);
    policy->eager = can_go_further;
    /* Otherwise the only count left to try is the one that has just lost. */
    policy->failures = can_go_further ? 0 : 1;
    policy->reason = went_down ? "more threads measured slower" : "fewer threads measured slower";
}

/* One thread needs no history or messages, so two may lose to it where eight would win. The next
 * trial then goes further. */
static void lose_trial(hd_thread_policy *policy) {
    const hd_headway *now = &policy->last.headway, *start = &policy->trial.start;
    double at_rivals_rate = (now->events - start->events) / policy->rival.rate;
    double loss = fmax(now->seconds - start->seconds - at_rivals_rate, 0);
    bool went_down = policy->threads < policy->rival.threads;
    end_trial(policy, policy->rival.rate, loss + handover_seconds(policy));
    policy->failures++;
    policy->downward = !went_down;
    policy->eager = false;
    bool goes_further = policy->rival.threads == 1 && policy->threads < policy->bounds.most;
    policy->factor = goes_further ? 2 * policy->factor : 2;
}

static bool differ_by(double a, double b, double factor) {
    return a > factor * b || b > factor * a;
}

/* More pending events speak only for more threads, and fewer only for fewer. A rate that has risen
 * is no reason to change anything. */
static bool conditions_have_changed(const hd_thread_policy *policy) {
    double growth = policy->last.pending / policy->trial.pending;
    return (growth > CHANGE_IN_PENDING && policy->threads < policy->bounds.most) ||
           (growth * CHANGE_IN_PENDING < 1 && policy->threads > policy->bounds.fewest) ||
           recent_rate(policy) * CHANGE_IN_RATE < policy->trial.rate ||
           differ_by(policy->free_cores, policy->trial.free_cores, sqrt(2));
}

static bool has_work_to_share(const hd_thread_policy *policy) {
    return policy->last.pending >= LEAST_WORK_TO_SHARE * recent_rate(policy);
}

static uint32_t within_bounds(const hd_thread_policy *policy, double threads) {
    return (uint32_t)fmin(fmax(threads, policy->bounds.fewest), policy->bounds.most);
}

/* The count to try next; the one in use if there is none. */
static uint32_t candidate(const hd_thread_policy *policy) {
    uint32_t threads = policy->threads, free_cores = policy->free_cores;
    uint32_t fewer = within_bounds(policy, fmin(ceil(threads / 2.0), free_cores));
    uint32_t more = within_bounds(policy, (double)threads * policy->factor);
    if (threads < free_cores && free_cores < more) more = free_cores;
    if (!has_work_to_share(policy)) return policy->bounds.fewest;
    bool goes_down = policy->downward || more == threads || free_cores <= threads;
    return goes_down && fewer < threads ? fewer : more;
}

static bool adds_threads_to_busy_cores(const hd_thread_policy *policy, uint32_t threads) {
    return threads > policy->threads && threads > policy->free_cores;
}

/* What a trial would lose if it failed: two handovers, half of the period to warm up, and the
 * patience. Until a loss has been measured, fitting the new calendars is taken to cost as much as
 * the handovers. */
static double price_of_trial(const hd_thread_policy *policy, uint32_t threads) {
    double price = 2 * handover_seconds(policy) + policy->last_period / 2 + patience(policy);
    if (policy->lost == 0) price += 2 * handover_seconds(policy);
    if (adds_threads_to_busy_cores(policy, threads)) price += TRIAL_ON_BUSY_CORES;
    return policy->eager ? price : fmax(price, policy->trial.loss);
}

/* Much work in a lookahead promises that more threads pay. A failed trial ends that promise, since
 * one LP may have most of the work. */
static bool is_nearly_sure_to_pay(const hd_thread_policy *policy, uint32_t threads) {
    if (threads < policy->threads || policy->lost > 0 || !(policy->recent.time > 0)) return false;
    double work = policy->recent.seconds / policy->recent.time * policy->bounds.lookahead;
    return work >= threads * SURE_WORK_IN_A_LOOKAHEAD;
}

/* An eager trial may borrow from the time that is still to come; but from a mere guess at that time
 * only until one has failed. Others wait to have earned it. */
static bool can_afford_trial(const hd_thread_policy *policy, uint32_t threads) {
    double price = price_of_trial(policy, threads), now = policy->last.headway.seconds;
    double left = seconds_left(policy);
    bool has_cores = !adds_threads_to_busy_cores(policy, threads);
    if (has_cores && left > price && is_nearly_sure_to_pay(policy, threads)) return true;
    if (left < LEFT_TO_REPAY * price) return false;
    double borrowed = isfinite(policy->bounds.end) || policy->lost == 0 ? left : 0;
    if (policy->eager && has_cores && policy->lost + price <= TRIAL_SHARE * (now + borrowed))
        return true;
    int doublings = policy->failures < MOST_DOUBLINGS ? (int)policy->failures : MOST_DOUBLINGS;
    return price <= ldexp(TRIAL_SHARE, -doublings) * (now - policy->trial.ended);
}

static const char *why_no_trial_yet(const hd_thread_policy *policy) {
    if (policy->threads > policy->bounds.fewest) return policy->reason;
    if (!has_work_to_share(policy)) return "too few events were pending to share";
    if (policy->free_cores <= policy->threads) return "other work kept the cores busy";
    return "the run was too short to try more";
}

static uint32_t begin_trial(hd_thread_policy *policy, uint32_t threads) {
    policy->trial.under_way = true;
    policy->trial.start = policy->last.headway;
    return threads;
}

/* A count that falls behind after it has won may only have met heavier events. So its rival comes
 * back on trial. */
static uint32_t go_back(hd_thread_policy *policy) {
    if (!policy->trial.under_way) return begin_trial(policy, policy->rival.threads);
    lose_trial(policy);
    return policy->rival.threads;
}

uint32_t hd_thread_policy_review(hd_thread_policy *policy, const hd_thread_reading *reading) {
    hd_headway period = take_reading(policy, reading);
    if (policy->periods == 1) return policy->threads;
    if (has_fallen_behind(policy, period) &&
        seconds_left(policy) > LEFT_TO_REPAY * handover_seconds(policy))
        return go_back(policy);
    if (policy->trial.under_way) {
        if (policy->periods >= PERIODS_TO_WIN && policy->rival.deficit == 0) win_trial(policy);
        return policy->threads;
    }
    if (policy->periods < PERIODS_FOR_A_RATE) return policy->threads;
    if (conditions_have_changed(policy)) {
        policy->eager = true;
        policy->failures = 0;
    }
    uint32_t next = candidate(policy);
    if (next != policy->threads && can_afford_trial(policy, next)) return begin_trial(policy, next);
    if (!policy->rival.threads) policy->reason = why_no_trial_yet(policy);
    return policy->threads;
}

static const char *why_moved(const hd_thread_policy *policy, uint32_t threads) {
    bool down = threads < policy->threads;
    if (!policy->trial.under_way)
        return down ? "more threads measured slower" : "fewer threads measured slower";
    if (down && policy->free_cores < policy->threads) return "other work kept the cores busy";
    return down ? "fewer threads were on trial" : "more threads were on trial";
}

void hd_thread_policy_moved(hd_thread_policy *policy, uint32_t threads, hd_headway now,
                            double seconds) {
    /* The machine may have stalled a handover, so one measurement counts for half. */
    policy->handover_bias = sqrt(policy->handover_bias * seconds / predicted_handover(policy));
    policy->reason = why_moved(policy, threads);
    policy->rival.threads = policy->threads;
    policy->rival.rate = recent_rate(policy);
    policy->rival.period = policy->last_period;
    policy->rival.deficit = 0;
    policy->threads = threads;
    policy->last.headway = now;
    policy->periods = 0;
}

void hd_thread_policy_refused(hd_thread_policy *policy, uint32_t threads) {
    if (threads > policy->threads) policy->bounds.most = policy->threads;
    else policy->bounds.fewest = policy->threads;
    policy->trial.under_way = false;
    policy->rival.threads = 0;
}
