/* fmin and fmax for handlers on a CPU. The C library may return either of two zeros, where a GPU
 * takes -0 for the smaller. And on x86 they are calls, for which a handler would have to put every
 * floating-point register aside. */
#ifndef HEDDLE_DETAIL_MIN_MAX_H
#define HEDDLE_DETAIL_MIN_MAX_H

#include <heddle/detail/portable.h>

#include <math.h>

#ifndef __cplusplus
/* Comparing both ways round gives the same bits twice, except for zeros of opposite signs. */
HD_INLINE double hd_fmin(double a, double b) {
    if (HD_UNLIKELY(isnan(a) || isnan(b))) return isnan(a) ? b : a;
    return hd_double_of(hd_bits_of(a < b ? a : b) | hd_bits_of(b < a ? b : a));
}

HD_INLINE double hd_fmax(double a, double b) {
    if (HD_UNLIKELY(isnan(a) || isnan(b))) return isnan(a) ? b : a;
    return hd_double_of(hd_bits_of(a > b ? a : b) & hd_bits_of(b > a ? b : a));
}

/* <tgmath.h> has macros of its own by these names. */
#if defined(HD_HANDLERS_ONLY) && !defined(fmax)
#define fmin(...) hd_fmin(__VA_ARGS__)
#define fmax(...) hd_fmax(__VA_ARGS__)
#endif
#endif

#endif
