#include "handlers.h"

#include <inttypes.h>
#include <stdio.h>

typedef struct {
    hd_frames frames; /* first, for hd_frames_record and its like */
    uint64_t grid, tile, drop_size;
    double drop_x, drop_y, speed, damping, still;

    wave_params params;
    uint64_t checksum, tile_steps, moving_places;
    double peak;
} wave2d;

#define FIELD(name) offsetof(wave2d, name)

static const hd_option options[] = {
    {"grid", HD_OPTION_COUNT, FIELD(grid), "1024", "places along each side", .min = 1,
     .max = HD_MAX_GRID},
    {"tile", HD_OPTION_COUNT, FIELD(tile), "32", "places along each side of an LP's tile", .min = 1,
     .max = 1024},
    {"drop-x", HD_OPTION_REAL, FIELD(drop_x), "0.5", "where the drop falls, from 0 (left) to 1",
     .max = 1},
    {"drop-y", HD_OPTION_REAL, FIELD(drop_y), "0.5", "where the drop falls, from 0 (top) to 1",
     .max = 1},
    {"drop-size", HD_OPTION_COUNT, FIELD(drop_size), "auto",
     "places along each side of the drop; auto is a 32nd of the grid", .words = "auto", .min = 1,
     .max = HD_MAX_GRID},
    {"speed", HD_OPTION_REAL, FIELD(speed), "0.5",
     "places that a wave travels in a step; above 0.7 the method is unstable", .max = 0.7,
     .positive = true},
    {"damping", HD_OPTION_REAL, FIELD(damping), "0.002",
     "share of its speed that water loses in a step", .max = 1},
    {"still", HD_OPTION_REAL, FIELD(still), "1e-6",
     "heights up to this become 0; the drop's is 20"},
    HD_FRAME_OPTIONS(wave2d),
    {0}};

static hd_area place_drop(const wave2d *model) {
    int32_t size = (int32_t)model->drop_size, last = (int32_t)model->grid - 1;
    int32_t left = hd_least((int32_t)(model->drop_x * (double)model->grid), last) - size / 2;
    int32_t top = hd_least((int32_t)(model->drop_y * (double)model->grid), last) - size / 2;
    return (hd_area){left, top, left + size, top + size};
}

static hd_status setup(void *self, hd_setup *setup) {
    wave2d *model = self;
    if (model->tile > model->grid) model->tile = model->grid;
    if (!model->drop_size) model->drop_size = (model->grid + 31) / 32;
    hd_layer heights = {.bytes = sizeof(double), .halo = 1};
    wave_params *params = &model->params;
    *params = (wave_params){
        .stiffness = model->speed * model->speed,
        .inertia = 1 - model->damping,
        .still = model->still,
        .grid = {(int32_t)model->grid, (int32_t)model->tile, .layers = {heights, heights}},
        .drop = place_drop(model),
        .frame_every = model->frames.folder ? (uint32_t)model->frames.every : 0};
    hd_kind kind = hd_grid_kind(&params->grid);
    kind.state_bytes = sizeof(wave_state);
    HD_TRY(hd_frames_open(&model->frames, &params->grid, &kind, setup));
    hd_picture_shade(&model->frames.picture, WAVE_STILL, WAVE_CREST, 0xFFFFFF, 0xB2182B);
    hd_picture_shade(&model->frames.picture, WAVE_CREST + 1, WAVE_TROUGH, 0xFEFEFF, 0x2166AC);
    hd_add_kind(setup, &kind);
    hd_set_params(setup, params, sizeof *params);
    hd_set_lookahead(setup, WAVE_HALF_STEP);
    hd_set_default_end(setup, 500);
    hd_expect_events(setup, 5 * (double)kind.count);
    return HD_OK;
}

static void collect(void *self, hd_lp_id lp, const void *state, const void *storage) {
    wave2d *model = self;
    const wave_state *water = state;
    hd_tile tile = hd_tile_at(&model->params.grid, lp, storage);
    hd_places heights = hd_read_places(&tile, water->last_step % 2);
    model->tile_steps += water->steps_run;
    HD_CALL_ALL(tile.area, x, y) {
        double height = *hd_place(double, heights, x, y);
        model->checksum += hd_place_hash(x, y, hd_bits_of(height));
        model->moving_places += height != 0;
        model->peak = fmax(model->peak, fabs(height));
    }
}

static hd_status report(void *self, hd_report *report, hd_error *error) {
    wave2d *model = self;
    char checksum[17];
    snprintf(checksum, sizeof checksum, "%016" PRIx64, model->checksum);
    hd_report_text(report, "checksum", checksum);
    hd_report_real(report, "peak", model->peak);
    hd_report_count(report, "moving_places", model->moving_places);
    hd_report_count(report, "tile_steps", model->tile_steps);
    return hd_frames_flush(&model->frames, error);
}

const hd_model wave2d_model = {.name = "wave2d",
                               .summary =
                                   "a drop's waves in a square basin, one step per unit of time",
                               .kernels = &wave2d_kernels,
                               .options = options,
                               .size = sizeof(wave2d),
                               .setup = setup,
                               .begin = hd_frames_begin,
                               .record = hd_frames_record,
                               .collect = collect,
                               .report = report,
                               .release = hd_frames_release};
