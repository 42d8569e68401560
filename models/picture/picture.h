/* Pictures of up to 256 colours, as PNG. */
#ifndef HEDDLE_MODELS_PICTURE_PICTURE_H
#define HEDDLE_MODELS_PICTURE_PICTURE_H

#include <heddle/status.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint32_t width, height;
    uint8_t *pixels;         /* row by row; each is a position in the palette */
    uint8_t palette[256][3]; /* red, green, blue */
} hd_picture;

/* Refuses the option, naming the package, in a build without libpng. */
hd_status hd_picture_require(const char *option, hd_error *error);

/* Shades palette entries `first` to `last` evenly between two colours, written like 0xFF8000. */
void hd_picture_shade(hd_picture *picture, int first, int last, uint32_t from, uint32_t to);

/* The caller frees `*png`, also after a failure. */
hd_status hd_picture_encode(const hd_picture *picture, void **png, size_t *bytes, hd_error *error);

#endif
