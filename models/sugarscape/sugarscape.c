#include "handlers.h"

#include <inttypes.h>
#include <stdio.h>

/* An agent's wealth, which grows by under SUGAR_PEAK a step, has 32 bits. */
#define MOST_STEPS 1e9

typedef struct {
    hd_frames frames; /* first, for hd_frames_record and its like */
    uint64_t grid, tile, vision, metabolism, pollution;
    double density;

    sugar_params params;
    uint64_t checksum, agents, deaths;
    uint64_t wealth, visions, metabolisms, sugar, dirt; /* sums */
} sugarscape;

#define FIELD(name) offsetof(sugarscape, name)

static const hd_option options[] = {
    {"grid", HD_OPTION_COUNT, FIELD(grid), "512", "places along each side", .min = 1,
     .max = HD_MAX_GRID},
    {"tile", HD_OPTION_COUNT, FIELD(tile), "32", "places along each side of an LP's tile", .min = 1,
     .max = 1024},
    {"density", HD_OPTION_REAL, FIELD(density), "0.16", "chance that a place starts with an agent",
     .max = 1},
    {"vision", HD_OPTION_COUNT, FIELD(vision), "6", "agents see from 1 to this many places far",
     .min = 1, .max = 64},
    {"metabolism", HD_OPTION_COUNT, FIELD(metabolism), "4",
     "agents burn from 1 to this much sugar in a step", .min = 1, .max = 1000},
    {"pollution", HD_OPTION_COUNT, FIELD(pollution), "1", "pollution for each unit of sugar eaten",
     .max = 1000},
    HD_FRAME_OPTIONS(sugarscape),
    {0}};

static hd_status setup(void *self, hd_setup *setup) {
    sugarscape *model = self;
    hd_set_default_end(setup, 100);
    if (hd_end(setup) > MOST_STEPS)
        return hd_error_set(hd_setup_error(setup), HD_BAD_INPUT,
                            "--end %.15g is above sugarscape's limit of %g steps", hd_end(setup),
                            MOST_STEPS);
    if (model->tile > model->grid) model->tile = model->grid;
    sugar_params *params = &model->params;
    *params = (sugar_params){
        .seed = hd_seed(setup),
        .density = model->density,
        .grid = {.size = (int32_t)model->grid,
                 .tile = (int32_t)model->tile,
                 .layers = {[SUGAR_APPEAL] = {sizeof(float), .halo = (int32_t)model->vision},
                            [SUGAR_LAND] = {sizeof(sugar_land)},
                            [SUGAR_AGENTS] = {sizeof(sugar_agent)},
                            [SUGAR_CLAIMS] = {sizeof(sugar_agent)}}},
        .vision = (uint32_t)model->vision,
        .metabolism = (uint32_t)model->metabolism,
        .pollution = (uint32_t)model->pollution,
        .frame_every = model->frames.folder ? (uint32_t)model->frames.every : 0};
    hd_kind kind = hd_grid_kind(&params->grid);
    hd_expect_events(setup, (double)kind.count * (double)kind.max_sends / 2);
    hd_kind_add_agents(&kind, &params->grid, (int32_t)model->vision);
    kind.state_bytes = sizeof(sugar_state);
    HD_TRY(hd_frames_open(&model->frames, &params->grid, &kind, setup));
    hd_picture *picture = &model->frames.picture;
    hd_picture_shade(picture, 0, SUGAR_PEAK, 0xFFFFFF, 0xF2C12E);
    hd_picture_shade(picture, SUGAR_COLOR_AGENT, SUGAR_COLOR_AGENT, 0xB2182B, 0xB2182B);
    hd_picture_shade(picture, SUGAR_COLOR_DIRT, SUGAR_COLOR_DIRT + SUGAR_DIRT_SHADES - 1, 0xD9D2B8,
                     0x404040);
    hd_add_kind(setup, &kind);
    hd_set_params(setup, params, sizeof *params);
    hd_set_lookahead(setup, SUGAR_MESSAGE);
    return HD_OK;
}

static void collect(void *self, hd_lp_id lp, const void *state, const void *storage) {
    sugarscape *model = self;
    hd_tile tile = hd_tile_at(&model->params.grid, lp, storage);
    hd_places land = hd_read_places(&tile, SUGAR_LAND),
              agents = hd_read_places(&tile, SUGAR_AGENTS);
    model->deaths += ((const sugar_state *)state)->deaths;
    HD_CALL_ALL(tile.area, x, y) {
        const sugar_land *here = hd_place(sugar_land, land, x, y);
        const sugar_agent *agent = hd_place(sugar_agent, agents, x, y);
        uint64_t ground = (uint64_t)here->pollution << 8 | here->sugar;
        model->checksum +=
            hd_place_hash(x, y, hd_mix(ground, (uint64_t)agent->agent.id << 32 | agent->wealth));
        model->sugar += here->sugar;
        model->dirt += here->pollution;
        model->agents += agent->agent.id != 0;
        model->wealth += agent->wealth;
        model->visions += agent->vision;
        model->metabolisms += agent->metabolism;
    }
}

static hd_status report(void *self, hd_report *report, hd_error *error) {
    sugarscape *model = self;
    char checksum[17];
    snprintf(checksum, sizeof checksum, "%016" PRIx64, model->checksum);
    hd_report_text(report, "checksum", checksum);
    hd_report_count(report, "agents", model->agents);
    hd_report_count(report, "deaths", model->deaths);
    hd_report_real(report, "mean_wealth", (double)model->wealth / (double)model->agents);
    hd_report_real(report, "mean_vision", (double)model->visions / (double)model->agents);
    hd_report_real(report, "mean_metabolism", (double)model->metabolisms / (double)model->agents);
    hd_report_count(report, "sugar", model->sugar);
    hd_report_count(report, "pollution", model->dirt);
    return hd_frames_flush(&model->frames, error);
}

const hd_model sugarscape_model = {.name = "sugarscape",
                                   .summary =
                                       "agents foraging on two hills, one step per unit of time",
                                   .kernels = &sugarscape_kernels,
                                   .options = options,
                                   .size = sizeof(sugarscape),
                                   .setup = setup,
                                   .begin = hd_frames_begin,
                                   .record = hd_frames_record,
                                   .collect = collect,
                                   .report = report,
                                   .release = hd_frames_release};
