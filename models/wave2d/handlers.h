/* Wave2D (Mistry, section 3.1): the wave equation on tiles. Step s runs at time s - 1/2, and its
 * edges arrive at time s. A tile of still water has no events until an edge wakes it. */
#ifndef HEDDLE_MODELS_WAVE2D_HANDLERS_H
#define HEDDLE_MODELS_WAVE2D_HANDLERS_H

#include "../picture/frames.h"

#define WAVE_HALF_STEP 0.5
#define WAVE_DROP_HEIGHT 20.0

enum { WAVE_STEP };
enum { WAVE_STILL, WAVE_CREST = 127, WAVE_TROUGH = 254 }; /* the palette: shades up to each */

typedef struct {
    double stiffness; /* the square of the places that a wave travels in a step */
    double inertia;   /* 1 less the damping */
    double still;
    hd_grid grid; /* step s writes layer s % 2, which held the heights before the last */
    hd_area drop;
    uint32_t frame_every; /* 0 for no frames */
} wave_params;

typedef struct {
    uint32_t steps_run, last_step;
    bool moving[2]; /* a layer or its halo may hold more than zeros */
    bool awake;     /* a step is on its way */
} wave_state;

/* Both layers start with the drop, so the water starts at rest. */
HD_HANDLER void wave_start(hd_lp *lp) {
    const wave_params *params = hd_params(lp);
    hd_tile tile = hd_my_tile(lp, &params->grid);
    hd_area wet = hd_area_overlap(tile.area, params->drop);
    if (wet.left >= wet.right || wet.top >= wet.bottom) return;
    wave_state *state = hd_state(lp);
    for (uint32_t layer = 0; layer < 2; layer++) {
        hd_edited_places heights = hd_edit_places(lp, &tile, layer);
        HD_CALL_ALL(wet, x, y) * hd_edited_place(double, heights, x, y) = WAVE_DROP_HEIGHT;
        state->moving[layer] = true;
    }
    hd_exchange(lp, &tile, 0, 0, true);
    hd_send_type(lp, hd_self(lp), WAVE_HALF_STEP, WAVE_STEP);
    state->awake = true;
}

/* Returns whether any new height is not zero. */
HD_HANDLER bool wave_advance(const wave_params *params, hd_area area, hd_places now,
                             hd_edited_places older) {
    const double stiffness = params->stiffness, inertia = params->inertia, still = params->still;
    uint64_t bits = 0;
    HD_CALL_ALL(area, x, y) {
        const double *here = hd_place(double, now, x, y);
        double *next = hd_edited_place(double, older, x, y);
        double around = (here[-1] + here[1]) + (here[-now.stride] + here[now.stride]);
        double height = *here + inertia * (*here - *next) + stiffness * (around - 4 * *here);
        *next = fabs(height) > still ? height : 0;
        bits |= hd_bits_of(*next);
    }
    return bits != 0;
}

/* The square root keeps faint waves visible. */
HD_HANDLER void wave_draw(hd_lp *lp, const hd_tile *tile, uint32_t step) {
    hd_places heights = hd_read_places(tile, step % 2);
    hd_strip *strip = NULL;
    HD_CALL_ALL(tile->area, x, y) {
        double height = *hd_place(double, heights, x, y);
        int shade = (int)(WAVE_CREST * hd_sqrt(fmin(fabs(height) * (4 / WAVE_DROP_HEIGHT), 1.0)));
        *hd_frame_pixel(lp, tile, step, x, y, &strip) =
            (uint8_t)(height < 0 && shade ? WAVE_CREST + shade : shade);
    }
}

HD_HANDLER void wave_step(hd_lp *lp, const hd_tile *tile) {
    const wave_params *params = hd_params(lp);
    wave_state *state = hd_state(lp);
    uint32_t step = (uint32_t)(hd_now(lp) + WAVE_HALF_STEP), layer = step % 2;
    hd_edited_places older = hd_edit_places(lp, tile, layer);
    hd_clear_halo(tile, layer, older);
    state->moving[layer] = wave_advance(params, tile->area, hd_read_places(tile, 1 - layer), older);
    state->steps_run++;
    state->last_step = step;
    hd_work(lp, hd_area_places(tile->area));

    if (state->moving[layer]) hd_exchange(lp, tile, layer, WAVE_HALF_STEP, true);
    if (params->frame_every && step % params->frame_every == 0) wave_draw(lp, tile, step);
    state->awake = state->moving[0] || state->moving[1];
    if (state->awake) hd_send_type(lp, hd_self(lp), 1, WAVE_STEP);
}

HD_HANDLER void wave_handle(hd_lp *lp, const hd_event *event) {
    const wave_params *params = hd_params(lp);
    wave_state *state = hd_state(lp);
    hd_tile tile = hd_my_tile(lp, &params->grid);
    if (hd_type(event) == WAVE_STEP) {
        wave_step(lp, &tile);
        return;
    }
    state->moving[hd_receive_patch(lp, &tile, event)] = true;
    if (!state->awake) hd_send_type(lp, hd_self(lp), WAVE_HALF_STEP, WAVE_STEP);
    state->awake = true;
}

HD_HANDLERS(wave2d, wave_start, wave_handle, sizeof(hd_patch));

#endif
