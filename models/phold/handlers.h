/* PHOLD (Mikida, section 2.4.1): each event sends one more, to its own LP or to a random one. */
#ifndef HEDDLE_MODELS_PHOLD_HANDLERS_H
#define HEDDLE_MODELS_PHOLD_HANDLERS_H

#include <heddle/model.h>

/* Index 1 is for the special tenth of the LPs, which may be heavy, greedy or both. */
typedef struct {
    double lookahead, extra_mean;
    double remote[2];
    uint32_t work[2];
    uint32_t special_first, special_count;
    uint32_t targets, target_stride; /* remote events go to every `target_stride`th LP */
    uint64_t start_events;
} phold_params;

typedef struct {
    double value; /* what the work is done on */
} phold_state;

HD_HANDLER void phold_start(hd_lp *lp) {
    const phold_params *params = hd_params(lp);
    for (uint64_t i = 0; i < params->start_events; i++)
        hd_send(lp, hd_self(lp), params->lookahead + hd_exponential(lp, params->extra_mean));
}

HD_HANDLER void phold_handle(hd_lp *lp, const hd_event *event) {
    const phold_params *params = hd_params(lp);
    phold_state *state = hd_state(lp);
    bool special = hd_self(lp) - params->special_first < params->special_count;

    double value = state->value;
    for (uint32_t unit = 0; unit < params->work[special]; unit++) value = value * 0.5 + event->time;
    state->value = value;
    hd_work(lp, params->work[special]);

    /* Arithmetic, in place of a branch that no processor could predict. */
    bool remote = hd_chance(lp, params->remote[special]);
    hd_lp_id target = hd_below(lp, params->targets) * params->target_stride;
    hd_lp_id to = hd_self(lp) + ((target - hd_self(lp)) & (0u - remote));
    hd_send(lp, to, params->lookahead + hd_exponential(lp, params->extra_mean));
}

HD_HANDLERS(phold, phold_start, phold_handle, 0);

#endif
