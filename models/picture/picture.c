#include "picture.h"

#include <stdlib.h>

void hd_picture_shade(hd_picture *picture, int first, int last, uint32_t from, uint32_t to) {
    int span = last > first ? last - first : 1;
    for (int channel = 0; channel < 3; channel++) {
        int shift = 16 - 8 * channel, low = (int)(from >> shift & 255),
            high = (int)(to >> shift & 255);
        for (int entry = first; entry <= last; entry++)
            picture->palette[entry][channel] =
                (uint8_t)(low + (high - low) * (entry - first) / span);
    }
}

#ifdef HEDDLE_PNG
#include <png.h>

hd_status hd_picture_require(const char *option, hd_error *error) {
    (void)option, (void)error;
    return HD_OK;
}

hd_status hd_picture_encode(const hd_picture *picture, void **png, size_t *bytes, hd_error *error) {
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = picture->width,
                       .height = picture->height,
                       .format = PNG_FORMAT_RGB_COLORMAP,
                       .colormap_entries = 256};
    *bytes = PNG_IMAGE_PNG_SIZE_MAX(image);
    *png = malloc(*bytes);
    if (!*png) return hd_out_of_memory(error);
    if (png_image_write_to_memory(&image, *png, bytes, 0, picture->pixels, 0, picture->palette))
        return HD_OK;
    return hd_error_set(error, HD_FAILED, "cannot make a PNG picture: %s", image.message);
}
#else
hd_status hd_picture_require(const char *option, hd_error *error) {
    return hd_error_set(error, HD_BAD_INPUT,
                        "--%s needs libpng; install libpng-dev and build again", option);
}

hd_status hd_picture_encode(const hd_picture *picture, void **png, size_t *bytes, hd_error *error) {
    (void)picture, (void)bytes;
    *png = NULL;
    return hd_picture_require("picture", error);
}
#endif
