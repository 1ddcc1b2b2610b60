/* The layer that all the networks are made of: rows of inputs times a matrix of weights. See dense.py.
 * Sums of whole numbers are exact, and floats are added in one order, so each way below gives the same bits. */
#pragma once
#include "elementary.h"

enum { PANEL = 16, QUAD = 4, MOST_ROWS = 16, MOST_DEPTH = 512 };

/* A packed layer begins with this. Its inputs are `taps` runs of `run` values, and `size` bytes on is the next layer.
 * There follow the bias, the scale and the sum of each column, and then the weights, PANEL columns at a time. */
typedef struct {
    int32_t size, taps, run, width, in_bytes, unused[11];
} Layer;

/* A row of inputs, rounded to bytes. Each stands for `scale` times its distance from `zero`. */
typedef struct {
    const uint8_t *bytes;
    float scale;
    int32_t zero;
} Row;

INLINED const Layer *next_layer(const Layer *layer) { return (const Layer *)((const char *)layer + layer->size); }
INLINED const float *bias_of(const Layer *layer) { return (const float *)(layer + 1); }
INLINED const float *scales_of(const Layer *layer) { return bias_of(layer) + layer->width; }
INLINED const int32_t *sums_of(const Layer *layer) { return (const int32_t *)(scales_of(layer) + layer->width); }
INLINED const void *weights_of(const Layer *layer) { return sums_of(layer) + layer->width; }

typedef struct {
    void (*bytes)(const Layer *, const Row *, int count, int tap_stride, float least, float *out);
    void (*floats)(const Layer *, const float *rows, int count, float least, float *out);
} Products;

/* Each way defines DOT, which adds to each lane of `sums` the four products of its `weights` with the bytes `four`. */
#if defined(__aarch64__) && defined(__linux__)
#include <arm_neon.h>
#include <sys/auxv.h>

enum { FLIP = 128 }; /* NEON multiplies signed bytes, so the inputs are stored this much lower. */

INLINED int32x4_t long_dot(int32x4_t sums, int8x16_t weights, int8x16_t four) {
    const int16x8_t low = vmull_s8(vget_low_s8(weights), vget_low_s8(four));
    return vpadalq_s16(sums, vpaddq_s16(low, vmull_high_s8(weights, four)));
}

#define WAY neon
#define TARGET
#define LANES 4
#define ROWS 4
#define DOT(sums, weights, four) long_dot((int32x4_t)(sums), (int8x16_t)(weights), (int8x16_t)(four))
#include "dense_tiles.h"

#define WAY dot_product
#define TARGET __attribute__((target("arch=armv8.2-a+dotprod")))
#define LANES 4
#define ROWS 4
#define DOT(sums, weights, four) vdotq_s32((int32x4_t)(sums), (int8x16_t)(weights), (int8x16_t)(four))
#include "dense_tiles.h"

static const Products *const WAYS[] = {&neon, &dot_product};
static inline int usable_ways(void) { return getauxval(AT_HWCAP) & HWCAP_ASIMDDP ? 2 : 1; }

#else
enum { FLIP = 0 };

#define WAY plain
#define TARGET
#define LANES 4
#define ROWS 2
#define BYTE_PRODUCT(weights, four, at) (((weights) << (24 - at) >> 24) * ((four) >> at & 255))
#define DOT(sums, w, four) \
    ((sums) + BYTE_PRODUCT(w, four, 0) + BYTE_PRODUCT(w, four, 8) + BYTE_PRODUCT(w, four, 16) + BYTE_PRODUCT(w, four, 24))
#include "dense_tiles.h"

#ifdef __x86_64__
#include <immintrin.h>

/* Both add pairs of products in 16 bits first, which is why weights have only seven. */
#define WAY ssse3
#define TARGET __attribute__((target("ssse3")))
#define LANES 4
#define ROWS 2
#define DOT(sums, weights, four) \
    _mm_add_epi32((__m128i)(sums), _mm_madd_epi16(_mm_maddubs_epi16((__m128i)(four), (__m128i)(weights)), _mm_set1_epi16(1)))
#include "dense_tiles.h"

#define WAY avx2
#define TARGET __attribute__((target("avx2")))
#define LANES 8
#define ROWS 4
#define DOT(sums, weights, four)      \
    _mm256_add_epi32((__m256i)(sums), \
                     _mm256_madd_epi16(_mm256_maddubs_epi16((__m256i)(four), (__m256i)(weights)), _mm256_set1_epi16(1)))
#include "dense_tiles.h"

#define WAY vnni
#define TARGET __attribute__((target("avx512f,avx512vnni")))
#define LANES 16
#define ROWS 8
#define DOT(sums, weights, four) _mm512_dpbusd_epi32((__m512i)(sums), (__m512i)(four), (__m512i)(weights))
#include "dense_tiles.h"

static const Products *const WAYS[] = {&plain, &ssse3, &avx2, &vnni};
static inline int usable_ways(void) {
    if (__builtin_cpu_supports("avx2")) return __builtin_cpu_supports("avx512vnni") ? 4 : 3;
    return __builtin_cpu_supports("ssse3") ? 2 : 1;
}
#else
static const Products *const WAYS[] = {&plain};
static inline int usable_ways(void) { return 1; }
#endif
#endif

static inline const Products *fastest_way(void) { return WAYS[usable_ways() - 1]; }

/* The least and the greatest of some floats and zero. As integers, their bits sort in a way that vectorises. */
typedef struct {
    uint32_t lowest;
    int32_t highest;
} Range;

#define UNRECTIFIED (-__builtin_inff())

INLINED Range range_of(const float *values, int count) {
    uint32_t lowest = 0x80000000u;
    int32_t highest = 0;
    for (int i = 0; i < count; i++) {
        const int32_t bits = bits_of(values[i]);
        lowest = (uint32_t)bits > lowest ? (uint32_t)bits : lowest;
        highest = bits > highest ? bits : highest;
    }
    return (Range){lowest, highest};
}

/* One of the 255 steps is spare, so that zero can fall on a step. */
INLINED Row row_for(Range range, const uint8_t *bytes) {
    const float low = float_of((int32_t)range.lowest), scale = (float_of(range.highest) - low) / 254 + 1e-20f;
    return (Row){bytes, scale, (int32_t)(-low / scale + 0.999f)};
}

INLINED void round_to_bytes(const float *restrict values, int count, Row row, uint8_t *restrict bytes) {
    const float steps = 1 / row.scale, offset = (float)row.zero + 0.5f;
    for (int i = 0; i < count; i++) bytes[i] = (uint8_t)((int32_t)(values[i] * steps + offset) - FLIP);
}

/* Apply a layer of one tap to at most MOST_ROWS rows, each rounded by itself. No output is less than `least`. */
INLINED void apply(const Products *way, const Layer *layer, const float *in, int count, float least, float *out) {
    if (!layer->in_bytes) {
        way->floats(layer, in, count, least, out);
        return;
    }
    uint8_t bytes[MOST_ROWS][MOST_DEPTH];
    Row rows[MOST_ROWS];
    for (int r = 0; r < count; r++, in += layer->run) {
        rows[r] = row_for(range_of(in, layer->run), bytes[r]);
        round_to_bytes(in, layer->run, rows[r], bytes[r]);
    }
    way->bytes(layer, rows, count, 0, least, out);
}
