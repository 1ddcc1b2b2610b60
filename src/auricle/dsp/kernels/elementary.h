/* A logarithm and an exponential, good to a few parts in ten million. Unlike the C library's, they vectorise, and they
 * give the same bits on every processor. */
#pragma once
#include <string.h>

#include "vector.h"

INLINED int32_t bits_of(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

INLINED float float_of(int32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* `value` is positive. Its mantissa is brought near 1, where the series of the inverse hyperbolic tangent is short. */
INLINED float log_of(float value) {
    const int32_t octaves = (bits_of(value) - bits_of(0.70710678f)) >> 23;
    const float near = float_of(bits_of(value) - octaves * (1 << 23)), z = (near - 1) / (near + 1), zz = z * z;
    return (float)octaves * 0.69314718f + z * (2 + zz * (2.0f / 3 + zz * (2.0f / 5 + zz * (2.0f / 7))));
}

INLINED float exp_of(float value) {
    value = value < -80 ? -80 : value > 80 ? 80 : value;
    const int32_t octaves = (int32_t)(value * 1.44269504f + 127.5f) - 127;
    const float x = value - (float)octaves * 0.69314718f;
    const float tail = 1.0f / 6 + x * (1.0f / 24 + x * (1.0f / 120 + x * (1.0f / 720)));
    return (1 + x * (1 + x * (0.5f + x * tail))) * float_of((octaves + 127) << 23);
}

/* `count` is a multiple of 8. The order of the additions is the same whatever the processor's vectors. */
INLINED float total_of(const float *values, int count) {
    float sums[8] = {0};
    for (int i = 0; i < count; i += 8)
#pragma GCC unroll 1 /* Unrolled, it stays scalar on ARM. */
        for (int lane = 0; lane < 8; lane++) sums[lane] += values[i + lane];
    return ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
}
