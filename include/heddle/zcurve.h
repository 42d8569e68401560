/* Numbers the cells of a grid along a Z curve, so that a run of consecutive ids is a compact patch.
 * Where the sides are one power of two, every aligned run of 4^k ids is a square. */
#ifndef HEDDLE_ZCURVE_H
#define HEDDLE_ZCURVE_H

#include <heddle/detail/portable.h>

/* How many of the `length` positions from `first` lie below `limit`. */
HD_INLINE uint32_t hd_zcurve_span(uint32_t first, uint32_t length, uint32_t limit) {
    return first >= limit ? 0 : limit - first < length ? limit - first : length;
}

/* The id of cell (x, y) in a grid of side x side cells. Ids run from 0 without gaps. */
HD_INLINE uint32_t hd_zcurve_id(uint32_t side, uint32_t x, uint32_t y) {
    uint32_t id = 0;
    for (uint32_t half = 1u << hd_top_bit(side); half; half /= 2) {
        uint32_t left = x & ~(2 * half - 1), top = y & ~(2 * half - 1);
        if (y & half) id += half * hd_zcurve_span(left, 2 * half, side);
        if (x & half) id += half * hd_zcurve_span(top + (y & half), half, side);
    }
    return id;
}

#endif
