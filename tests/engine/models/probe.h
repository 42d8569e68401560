/* A ring of LPs that pass a token each time unit, and at time 5 do one thing that a test asks for.
 */
#ifndef HEDDLE_TESTS_ENGINE_MODELS_PROBE_H
#define HEDDLE_TESTS_ENGINE_MODELS_PROBE_H

#include <heddle/model.h>

#define PROBE_ACTS                                                                                 \
    "nothing|bad-lp|past|lookahead|nan|chain|sends|payload|journal|outside|records|fail|"          \
    "speculate|stray|breed|sample|vanish|zeros|link|timer"
enum {
    PROBE_NOTHING,
    PROBE_BAD_LP,
    PROBE_PAST,
    PROBE_LOOKAHEAD,
    PROBE_NAN,
    PROBE_CHAIN,
    PROBE_SENDS,
    PROBE_PAYLOAD,
    PROBE_JOURNAL,
    PROBE_OUTSIDE,
    PROBE_RECORDS,
    PROBE_FAIL,
    PROBE_SPECULATE,
    PROBE_STRAY,
    PROBE_BREED,
    PROBE_SAMPLE,
    PROBE_VANISH,
    PROBE_ZEROS,
    PROBE_LINK, /* this and the next declare a lookahead between LPs */
    PROBE_TIMER
};
enum { PROBE_TOKEN, PROBE_ECHO, PROBE_RELAY, PROBE_PERMIT };

typedef struct {
    uint32_t act, unused;
} probe_params;

typedef struct {
    uint64_t permitted;
} probe_state;

typedef struct {
    double uniform, below, exponential, second_exponential, normal, gamma, thin_gamma, chance;
} probe_sample;

HD_HANDLER void probe_start(hd_lp *lp) { hd_send(lp, hd_self(lp), 1); }

HD_HANDLER void probe_draw(hd_lp *lp) {
    probe_sample *sample = hd_record_with(lp, 0, probe_sample);
    sample->uniform = hd_uniform(lp);
    sample->below = hd_below(lp, 3000000000u);
    sample->exponential = hd_exponential(lp, 2);
    sample->second_exponential = hd_exponential(lp, 2);
    sample->normal = hd_normal(lp, 3, 2);
    sample->gamma = hd_gamma(lp, 4, 0.5);
    sample->thin_gamma = hd_gamma(lp, 0.25, 4);
    sample->chance = hd_chance(lp, 0.3);
}

/* Fails unless -0 is below +0 whichever comes first, and any number wins over a NaN. The zero comes
 * from the state, since nvcc orders two that it knows in advance as it likes. */
HD_HANDLER void probe_compare_zeros(hd_lp *lp) {
    const probe_state *state = hd_state(lp);
    double zero = (double)state->permitted, minus_zero = -zero, nan = hd_log(zero - 1);
    bool zeros_are_ordered = hd_bits_of(fmax(zero, minus_zero)) == hd_bits_of(zero) &&
                             hd_bits_of(fmax(minus_zero, zero)) == hd_bits_of(zero) &&
                             hd_bits_of(fmin(zero, minus_zero)) == hd_bits_of(minus_zero) &&
                             hd_bits_of(fmin(minus_zero, zero)) == hd_bits_of(minus_zero);
    hd_assert(lp, zeros_are_ordered);
    hd_assert(lp, fmax(nan, 1.0) == 1 && fmax(1.0, nan) == 1);
    hd_assert(lp, fmin(nan, 1.0) == 1 && fmin(1.0, nan) == 1);
}

HD_HANDLER void probe_misbehave(hd_lp *lp, uint32_t act) {
    const uint64_t *words = hd_storage(lp);
    if (act == PROBE_BAD_LP) hd_send(lp, 99, 1);
    if (act == PROBE_PAST) hd_send(lp, 0, -2);
    if (act == PROBE_LOOKAHEAD) hd_send(lp, 0, 0.02);
    if (act == PROBE_LINK) hd_send_type(lp, hd_self(lp), 0.1, PROBE_PERMIT);
    if (act == PROBE_LINK) hd_send(lp, 0, 0.3);
    if (act == PROBE_TIMER) hd_send(lp, hd_self(lp), 0.02);
    if (act == PROBE_NAN) hd_send(lp, 0, hd_log(-1));
    if (act == PROBE_PAYLOAD) hd_send_with(lp, 0, 1, 0, probe_sample)->chance = 1;
    if (act == PROBE_OUTSIDE) *hd_edit(lp, uint64_t, words + 4) = 1;
    if (act == PROBE_FAIL) hd_fail(lp, 1, 42);
    if (act == PROBE_CHAIN) hd_send_type(lp, hd_self(lp), 0, PROBE_ECHO);
    for (uint32_t i = 0; i < 3; i++) {
        if (act == PROBE_SENDS) hd_send(lp, 0, 1);
        if (act == PROBE_JOURNAL) *hd_edit(lp, uint64_t, words + i) = 1;
        if (act == PROBE_RECORDS) hd_record_with(lp, 0, probe_sample)->chance = 1;
    }
}

/* Counts in a word beyond its storage, and goes on to use the count. */
HD_HANDLER void probe_stray(hd_lp *lp) {
    const uint64_t *words = hd_storage(lp);
    uint64_t *count = hd_edit(lp, uint64_t, words + 4);
    *count += hd_self(lp) + 1;
    hd_send_type(lp, 0, 1 + (double)(*count % 1024) / 1024, PROBE_PERMIT);
    hd_record_with(lp, 0, probe_sample)->chance = (double)*count;
}

HD_HANDLER void probe_handle(hd_lp *lp, const hd_event *event) {
    const probe_params *params = hd_params(lp);
    probe_state *state = hd_state(lp);
    hd_lp_id next = (hd_self(lp) + 1) % hd_lp_count(lp);
    if (hd_type(event) == PROBE_ECHO) hd_send_type(lp, hd_self(lp), 0, PROBE_ECHO);
    if (hd_type(event) == PROBE_RELAY) hd_send_type(lp, next, 0.25, PROBE_PERMIT);
    if (hd_type(event) == PROBE_PERMIT) state->permitted = 1;
    if (hd_type(event) != PROBE_TOKEN) return;

    /* Tokens stay at home, and a permit takes two hops to a token's one: an LP that runs ahead
     * reaches time 5 before its permit does. */
    if (params->act == PROBE_SPECULATE || params->act == PROBE_STRAY) {
        if (hd_now(lp) == 4) hd_send_type(lp, next, 0.25, PROBE_RELAY);
        bool is_too_early = hd_now(lp) == 5 && !state->permitted;
        if (is_too_early && params->act == PROBE_STRAY) probe_stray(lp);
        else if (is_too_early) hd_fail(lp, 0, 0);
        next = hd_self(lp);
    }
    /* At time 2^60 a delay of 1 is lost in rounding. */
    double delay = params->act == PROBE_VANISH && hd_now(lp) == 5 ? 0x1p60 : 1;
    if (hd_depth(event) < 3) hd_send(lp, next, delay);
    if (params->act == PROBE_BREED) hd_send(lp, next, 1.5);
    if (params->act == PROBE_SAMPLE) probe_draw(lp);
    if (params->act == PROBE_ZEROS && hd_now(lp) == 5) probe_compare_zeros(lp);
    if (hd_now(lp) == 5 && hd_self(lp) >= 3) probe_misbehave(lp, params->act);
}

HD_HANDLERS(probe, probe_start, probe_handle, 0);

#endif
