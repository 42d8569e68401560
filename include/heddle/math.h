/* Functions that give the same bits on every CPU and GPU, because they use only IEEE operations.
 * Handlers call these in place of the C library's. Changing one changes every digest. */
#ifndef HEDDLE_MATH_H
#define HEDDLE_MATH_H

#include <heddle/detail/portable.h>
#include <math.h>

/* ln 2 in two parts; the first has so few bits that its product with an exponent is exact. */
#define HD_LN2_HIGH 0x1.62e42feep-1
#define HD_LN2_LOW 0x1.a39ef35793c76p-33

/* The logarithm of a positive, finite, normal number. Free of branches, so that it vectorises. */
HD_INLINE double hd_log_normal(double x) {
    const uint64_t root_half = 0x3FE6A09E667F3BCDull, one = 0x3FF0000000000000ull;
    uint64_t shifted = hd_bits_of(x) + (one - root_half);
    double k = hd_double_of(shifted >> 52 | 0x4330000000000000ull) - (0x1p52 + 1023);
    double f = hd_double_of((shifted & 0xFFFFFFFFFFFFFull) + root_half) - 1;
    /* log(1 + f) = 2 atanh(s), with s below 0.172 */
    double s = f / (2 + f), z = s * s, z2 = z * z, z4 = z2 * z2;
    double low = (2.0 / 3 + 2.0 / 5 * z) + (2.0 / 7 + 2.0 / 9 * z) * z2;
    double middle = (2.0 / 11 + 2.0 / 13 * z) + (2.0 / 15 + 2.0 / 17 * z) * z2;
    double tail = z * (low + z4 * (middle + z4 * (2.0 / 19 + 2.0 / 21 * z)));
    return k * HD_LN2_HIGH + (f - (s * (f - tail) - k * HD_LN2_LOW));
}

HD_INLINE double hd_log(double x) {
    if (x >= 0x1p-1022 && x < (double)INFINITY) return hd_log_normal(x);
    if (x > 1) return x;
    if (x > 0) return hd_log_normal(x * 0x1p54) - 54 * (HD_LN2_HIGH + HD_LN2_LOW);
    return x == 0 ? -(double)INFINITY : (double)NAN;
}

HD_INLINE double hd_exp(double x) {
    x = x > 710 ? 710 : x;
    x = x < -746 ? -746 : x;
    double rounded = x * 0x1.71547652b82fep0 + 0x1.8p52, k = rounded - 0x1.8p52;
    double r = (x - k * HD_LN2_HIGH) - k * HD_LN2_LOW, r2 = r * r, r4 = r2 * r2;
    double low = (1.0 / 2 + 1.0 / 6 * r) + (1.0 / 24 + 1.0 / 120 * r) * r2;
    double middle = (1.0 / 720 + 1.0 / 5040 * r) + (1.0 / 40320 + 1.0 / 362880 * r) * r2;
    double high =
        (1.0 / 3628800 + 1.0 / 39916800 * r) + (1.0 / 479001600 + 1.0 / 6227020800 * r) * r2;
    double power = 1 + (r + r2 * (low + r4 * (middle + r4 * high)));
    /* Two factors, since 2^k alone may be out of range. */
    uint64_t biased = (hd_bits_of(rounded) + 2046) & 0xFFF, half = biased / 2;
    return power * hd_double_of(half << 52) * hd_double_of((biased - half) << 52);
}

HD_INLINE double hd_sqrt(double x) { return sqrt(x); }

#endif
