/* The engine keeps the index, frames.csv, across checkpoints. A frame needs no such care: a resumed
 * run writes the same file again. */
#include "frames.h"

#include <heddle/save.h>

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#define FRAME_NAME "frame-%06llu.png"

hd_status hd_frames_open(hd_frames *frames, const hd_grid *grid, hd_kind *kind, hd_setup *setup) {
    hd_error *error = hd_setup_error(setup);
    if (!frames->folder) return HD_OK;
    HD_TRY(hd_picture_require("frames", error));
    char path[PATH_MAX - 64];
    if (!*frames->folder ||
        snprintf(path, sizeof path, "%s/frames.csv", frames->folder) >= (int)sizeof path)
        return hd_error_set(error, HD_BAD_INPUT, "--frames: the path is empty or too long");
    hd_set_record_bytes(setup, sizeof(hd_strip));
    kind->max_records = (uint64_t)grid->tile * (uint64_t)hd_parts(grid->tile, HD_STRIP_PIXELS);
    frames->index = hd_open_output(setup, path);
    if (frames->index && mkdir(frames->folder, 0777) != 0 && errno != EEXIST)
        return hd_error_set(error, HD_BAD_INPUT, "%s: cannot make the folder: %s", frames->folder,
                            strerror(errno));
    frames->picture.width = frames->picture.height = (uint32_t)grid->size;
    size_t pixels = hd_area_places(hd_grid_area(grid));
    HD_TRY(hd_require_memory(setup, 2 * (double)pixels));
    frames->picture.pixels = calloc(pixels, 1);
    if (!frames->picture.pixels) return hd_out_of_memory(error);
    hd_keep(setup, frames->picture.pixels, pixels);
    hd_keep(setup, &frames->step, sizeof frames->step);
    return HD_OK;
}

void hd_frames_begin(void *self) { hd_print(((hd_frames *)self)->index, "step,file,version\n"); }

hd_status hd_frames_flush(hd_frames *frames, hd_error *error) {
    if (!frames->index || !frames->step) return HD_OK;
    unsigned long long step = frames->step;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/" FRAME_NAME, frames->folder, step);
    void *png;
    size_t bytes;
    hd_status status = hd_picture_encode(&frames->picture, &png, &bytes, error);
    if (status == HD_OK) status = hd_save_bytes(path, png, bytes, error);
    free(png);
    HD_TRY(status);
    hd_print(frames->index, "%llu," FRAME_NAME ",1\n", step, step);
    memset(frames->picture.pixels, 0, (size_t)frames->picture.width * frames->picture.height);
    frames->step = 0;
    return HD_OK;
}

hd_status hd_frames_record(void *self, const hd_record *record, hd_error *error) {
    hd_frames *frames = self;
    const hd_strip *strip = record->data;
    if (strip->step != frames->step) HD_TRY(hd_frames_flush(frames, error));
    frames->step = strip->step;
    memcpy(&frames->picture.pixels[(size_t)strip->top * frames->picture.width + strip->left],
           strip->pixels, strip->length);
    return HD_OK;
}

void hd_frames_release(void *self) { free(((hd_frames *)self)->picture.pixels); }
