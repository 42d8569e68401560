/* Philox and the logarithm for many events at once. The bits are those of hd_draw_first. */
#include "kernels/cpu/cpu.h"

#if defined(__x86_64__)
#include <immintrin.h>

/* Counter words, one to a 64-bit lane. A lane's upper half is never read. */
typedef struct {
    _Alignas(64) uint64_t ids[HD_DRAW_GROUP];
    _Alignas(64) uint64_t streams[HD_DRAW_GROUP];
} counters;

HD_INLINE size_t gather(const hd_event *const *events, size_t count, counters *in) {
    for (size_t i = 0; i < count; i++) {
        memcpy(&in->ids[i], &events[i]->to, sizeof in->ids[i]);
        in->streams[i] = hd_stream_of(events[i]);
    }
    for (; count % 16; count++) in->ids[count] = in->streams[count] = 0;
    return count;
}

/* Two vectors at a time, so that one's multiplications hide the other's latency. */
#define DEFINE_DRAW(name, features, lanes, native, multiply)                                       \
    __attribute__((target(features))) static void name(                                            \
        uint64_t seed, const hd_event *const *events, size_t count, hd_draws *draws) {             \
        typedef uint64_t vector __attribute__((vector_size(8 * (lanes)), may_alias));              \
        counters in;                                                                               \
        count = gather(events, count, &in);                                                        \
        vector zero = {0}, keys[20];                                                               \
        for (uint64_t round = 0; round < 10; round++) {                                            \
            keys[2 * round] = zero + (seed + round * PHILOX_W32_0);                                \
            keys[2 * round + 1] = zero + ((seed >> 32) + round * PHILOX_W32_1);                    \
        }                                                                                          \
        native m0 = (native)(zero + PHILOX_M4x32_0), m1 = (native)(zero + PHILOX_M4x32_1);         \
        vector *ids = (vector *)in.ids, *streams = (vector *)in.streams;                           \
        for (size_t i = 0; i < count / (lanes); i += 2) {                                          \
            vector c[2][4] = {                                                                     \
                {ids[i], ids[i] >> 32, streams[i], streams[i] >> 32},                              \
                {ids[i + 1], ids[i + 1] >> 32, streams[i + 1], streams[i + 1] >> 32}};             \
            _Pragma("GCC unroll 20") for (size_t turn = 0; turn < 20; turn++) {                    \
                vector *x = c[turn % 2], *key = keys + turn / 2 * 2;                               \
                vector a = (vector)multiply((native)x[0], m0);                                     \
                vector b = (vector)multiply((native)x[2], m1);                                     \
                x[0] = b >> 32 ^ (x[1] ^ key[0]);                                                  \
                x[2] = a >> 32 ^ (x[3] ^ key[1]);                                                  \
                x[1] = b;                                                                          \
                x[3] = a;                                                                          \
            }                                                                                      \
            for (size_t j = 0; j < 2; j++) {                                                       \
                ids[i + j] = c[j][1] << 32 | (c[j][0] & UINT32_MAX);                               \
                ((vector *)draws->words)[i + j] = c[j][3] << 32 | (c[j][2] & UINT32_MAX);          \
            }                                                                                      \
        }                                                                                          \
        for (size_t i = 0; i < count / 16 * 16; i++)                                               \
            draws->exponentials[i] = hd_exponential_of(in.ids[i]);                                 \
    }

DEFINE_DRAW(draw_avx2, "avx2", 4, __m256i, _mm256_mul_epu32)
DEFINE_DRAW(draw_avx512, "avx512f", 8, __m512i, _mm512_mul_epu32)
#endif

void hd_draw_group(uint64_t seed, const hd_event *const *events, size_t count, hd_draws *draws) {
#if defined(__x86_64__)
    if (count > 3 && __builtin_cpu_supports("avx2")) {
        (__builtin_cpu_supports("avx512f") ? draw_avx512 : draw_avx2)(seed, events, count, draws);
        return;
    }
#endif
    for (size_t i = 0; i < count; i++) {
        hd_first_draw draw = hd_draw_for(seed, events[i]);
        draws->words[i] = draw.words;
        draws->exponentials[i] = draw.exponential;
    }
}
