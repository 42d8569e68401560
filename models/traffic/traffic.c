#include "handlers.h"

#include <heddle/zcurve.h>
#include <stdlib.h>

enum { BASE, SRC, DEST, ROUTE };

typedef struct {
    int preset;
    uint64_t grid, cars;
    uint64_t finished, hops, distance, in_lanes;
} traffic;

#define FIELD(name) offsetof(traffic, name)

static const hd_option options[] = {
    {"preset", HD_OPTION_CHOICE, FIELD(preset), "base",
     "10% of the cars start in the top left block (src), 25% go to the bottom right block (dest), "
     "or both (route)",
     .words = "base|src|dest|route"},
    {"grid", HD_OPTION_COUNT, FIELD(grid), "256", "intersections along each side", .min = 1,
     .max = 32768},
    {"cars", HD_OPTION_COUNT, FIELD(cars), "1048576", "number of cars", .max = UINT32_MAX},
    {0}};

static void lay_out_streets(uint32_t grid, traffic_origin *origins, traffic_exits *exits) {
    for (uint32_t y = 0; y < grid; y++) {
        for (uint32_t x = 0; x < grid; x++) {
            hd_lp_id id = hd_zcurve_id(grid, x, y);
            origins[id] = (traffic_origin){.x = (uint16_t)x, .y = (uint16_t)y};
            exits[id].to[TRAFFIC_WEST] = hd_zcurve_id(grid, x - (x > 0), y);
            exits[id].to[TRAFFIC_EAST] = hd_zcurve_id(grid, x + (x + 1 < grid), y);
            exits[id].to[TRAFFIC_NORTH] = hd_zcurve_id(grid, x, y - (y > 0));
            exits[id].to[TRAFFIC_SOUTH] = hd_zcurve_id(grid, x, y + (y + 1 < grid));
        }
    }
}

/* Draws every car's source, and returns the most cars at one intersection. */
static uint32_t park_cars(const traffic *model, const traffic_params *params, uint64_t seed,
                          traffic_origin *origins) {
    uint64_t hot_cars = model->preset == SRC || model->preset == ROUTE ? model->cars / 10 : 0;
    uint32_t most = 0;
    for (uint64_t car = 0; car < model->cars; car++) {
        uint64_t across, down;
        hd_philox(seed, UINT32_MAX, UINT32_MAX, car, 0, &across, &down);
        hd_lp_id id = car < hot_cars
                          ? hd_zcurve_id(params->grid, (uint32_t)(across % params->hot_side),
                                         (uint32_t)(down % params->hot_side))
                          : (hd_lp_id)(across % (model->grid * model->grid));
        if (++origins[id].cars > most) most = origins[id].cars;
    }
    return most;
}

static hd_status setup(void *self, hd_setup *setup) {
    const traffic *model = self;
    size_t lps = model->grid * model->grid;
    size_t lp_bytes = 2 * (sizeof(traffic_origin) + sizeof(traffic_exits)) + sizeof(traffic_state);
    size_t car_bytes = sizeof(hd_event) + sizeof(traffic_car);
    HD_TRY(hd_require_memory(setup, (double)(lps * lp_bytes + model->cars * car_bytes)));
    traffic_params params = {.hot_share =
                                 model->preset == DEST || model->preset == ROUTE ? 0.25 : 0,
                             .grid = (uint32_t)model->grid,
                             .hot_side = ((uint32_t)model->grid + 15) / 16};
    traffic_origin *origins = calloc(lps, sizeof *origins);
    traffic_exits *exits = calloc(lps, sizeof *exits);
    hd_status status = origins && exits ? HD_OK : hd_out_of_memory(hd_setup_error(setup));
    if (status == HD_OK) {
        lay_out_streets(params.grid, origins, exits);
        uint32_t most_cars = park_cars(model, &params, hd_seed(setup), origins);
        hd_set_params(setup, &params, sizeof params);
        hd_set_table(setup, TRAFFIC_ORIGINS, origins, lps * sizeof *origins);
        hd_set_table(setup, TRAFFIC_EXITS, exits, lps * sizeof *exits);
        hd_add_kind(setup, &(hd_kind){.name = "intersection",
                                      .count = lps,
                                      .state_bytes = sizeof(traffic_state),
                                      .max_sends = 1,
                                      .max_start_sends = most_cars});
        hd_set_lookahead(setup, TRAFFIC_LEAST_DELAY);
        hd_expect_delay(setup, 1);
        hd_expect_events(setup, (double)model->cars);
        hd_use_square_blocks(setup);
    }
    free(origins);
    free(exits);
    return status;
}

static void collect(void *self, hd_lp_id lp, const void *state, const void *storage) {
    (void)lp, (void)storage;
    traffic *model = self;
    const traffic_state *intersection = state;
    model->finished += intersection->finished;
    model->hops += intersection->departed;
    model->distance += intersection->distance;
    for (int lane = 0; lane < TRAFFIC_LANES; lane++) model->in_lanes += intersection->in_lane[lane];
}

static hd_status report(void *self, hd_report *report, hd_error *error) {
    (void)error;
    const traffic *model = self;
    hd_report_count(report, "finished", model->finished);
    hd_report_count(report, "hops", model->hops);
    hd_report_count(report, "distance", model->distance);
    hd_report_count(report, "in_lanes", model->in_lanes);
    return HD_OK;
}

const hd_model traffic_model = {.name = "traffic",
                                .summary = "cars crossing a grid of intersections",
                                .kernels = &traffic_kernels,
                                .options = options,
                                .size = sizeof(traffic),
                                .setup = setup,
                                .collect = collect,
                                .report = report};
