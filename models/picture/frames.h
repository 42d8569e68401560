/* A grid's history as numbered PNG files. Tiles send their pixels as records, in strips. */
#ifndef HEDDLE_MODELS_PICTURE_FRAMES_H
#define HEDDLE_MODELS_PICTURE_FRAMES_H

#include "picture.h"

#include <heddle/places.h>

enum { HD_STRIP_PIXELS = 64 };

/* Part of a row of a frame. */
typedef struct {
    uint32_t step;
    uint16_t left, top, length;
    uint8_t pixels[HD_STRIP_PIXELS];
} hd_strip;

/* The pixel of place (x, y). Ask for every place of a tile in the order of HD_CALL_ALL. */
HD_HANDLER uint8_t *hd_frame_pixel(hd_lp *lp, const hd_tile *tile, uint32_t step, int32_t x,
                                   int32_t y, hd_strip **strip) {
    if ((x - tile->area.left) % HD_STRIP_PIXELS == 0) {
        *strip = hd_record_with(lp, 0, hd_strip);
        (*strip)->step = step;
        (*strip)->left = (uint16_t)x;
        (*strip)->top = (uint16_t)y;
    }
    return &(*strip)->pixels[(*strip)->length++];
}

typedef struct {
    char *folder; /* an option; NULL for no frames */
    uint64_t every;
    hd_picture picture; /* the model fills the palette; what no tile draws has entry 0 */
    hd_output *index;
    uint64_t step; /* of the frame being drawn; 0 if none is */
} hd_frames;

/* Two rows of a table of options, for a struct `T` with an hd_frames called `frames`. */
#define HD_FRAME_OPTIONS(T)                                                                        \
    {"frames", HD_OPTION_TEXT, offsetof(T, frames.folder), NULL,                                   \
     "writes PNG frames into this folder"},                                                        \
    {                                                                                              \
        "frame-every", HD_OPTION_COUNT, offsetof(T, frames.every), "10", "steps between frames",   \
            .min = 1, .max = UINT32_MAX                                                            \
    }

/* Makes the folder, and room in `kind` for the records. Does nothing without a folder. */
hd_status hd_frames_open(hd_frames *frames, const hd_grid *grid, hd_kind *kind, hd_setup *setup);

/* Writes the frame being drawn, if there is one. */
hd_status hd_frames_flush(hd_frames *frames, hd_error *error);

/* The `begin`, `record` and `release` of a model whose struct starts with its hd_frames. */
void hd_frames_begin(void *self);
hd_status hd_frames_record(void *self, const hd_record *record, hd_error *error);
void hd_frames_release(void *self);

#endif
