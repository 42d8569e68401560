#include "handlers.h"

enum { BASE, WORK, EVENT, COMBO, HOTSPOT };

typedef struct {
    int preset;
    uint64_t lps, start_events, heavy_work;
    double lookahead, mean, remote;
} phold;

#define FIELD(name) offsetof(phold, name)

static const hd_option options[] = {
    {"preset", HD_OPTION_CHOICE, FIELD(preset), "base",
     "a tenth of the LPs are heavy (work), greedy (event) or both (combo); or all remote events go "
     "to 1% of the LPs (hotspot)",
     .words = "base|work|event|combo|hotspot"},
    {"lps", HD_OPTION_COUNT, FIELD(lps), "16384", "number of LPs", .min = 1, .max = 0x1p31},
    {"start-events", HD_OPTION_COUNT, FIELD(start_events), "16", "events that each LP starts with",
     .max = 0x1p28},
    {"lookahead", HD_OPTION_REAL, FIELD(lookahead), "0.1", "least delay", .max = 1e100},
    {"mean", HD_OPTION_REAL, FIELD(mean), "1", "mean delay, lookahead included", .max = 1e100,
     .positive = true},
    {"remote", HD_OPTION_REAL, FIELD(remote), "0.5",
     "chance of sending to a random LP; a greedy LP has half of it", .max = 1},
    {"heavy-work", HD_OPTION_COUNT, FIELD(heavy_work), "10",
     "units of arithmetic in a heavy event; a light one does 1", .max = 1e9},
    {0}};

static hd_status setup(void *self, hd_setup *setup) {
    const phold *model = self;
    if (model->lookahead > model->mean)
        return hd_error_set(hd_setup_error(setup), HD_BAD_INPUT,
                            "--lookahead %g is above --mean %g, which includes it",
                            model->lookahead, model->mean);
    uint32_t lps = (uint32_t)model->lps;
    bool heavy = model->preset == WORK || model->preset == COMBO;
    bool greedy = model->preset == EVENT || model->preset == COMBO;
    bool hot = model->preset == HOTSPOT;
    phold_params params = {.lookahead = model->lookahead,
                           .extra_mean = model->mean - model->lookahead,
                           .remote = {model->remote, greedy ? model->remote / 2 : model->remote},
                           .work = {1, heavy ? (uint32_t)model->heavy_work : 1},
                           .special_first = lps >= 4096 ? 2165 : lps / 8,
                           .special_count = (lps + 5) / 10,
                           .targets = hot ? (lps + 99) / 100 : lps,
                           .target_stride = hot ? 100 : 1,
                           .start_events = model->start_events};
    hd_set_params(setup, &params, sizeof params);
    hd_add_kind(setup, &(hd_kind){.name = "lp",
                                  .count = lps,
                                  .state_bytes = sizeof(phold_state),
                                  .max_sends = 1,
                                  .max_start_sends = model->start_events});
    hd_set_lookahead(setup, model->lookahead);
    hd_set_default_end(setup, 100);
    hd_expect_delay(setup, model->mean);
    hd_expect_events(setup, (double)lps * (double)model->start_events);
    return HD_OK;
}

const hd_model phold_model = {.name = "phold",
                              .summary = "the standard synthetic benchmark",
                              .kernels = &phold_kernels,
                              .options = options,
                              .size = sizeof(phold),
                              .setup = setup};
