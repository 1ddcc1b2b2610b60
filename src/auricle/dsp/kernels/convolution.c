/* One layer of a convolutional network. See convolution.py. */
#include "vector.h"

/* Unlike the other kernels this one fuses multiplies and adds, since that is all its work. Processors then differ in
 * the last bit. */
#ifndef __clang__
#pragma GCC optimize("fp-contract=fast")
#endif

/* The sums of so many places and channels just fit the registers. */
enum { PLACES = 6, CHANNELS = 16, LANES = VECTOR_BYTES / sizeof(float), VECTORS = CHANNELS / LANES };

typedef float Lanes __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float))));

/* Each of `rows` by `bands` outputs sees `taps` runs of `run` inputs. The strides are in floats. */
FUSED void convolve(const float *in, int64_t rows, int64_t row_stride, int64_t bands, int64_t band_stride, int64_t taps,
                    int64_t tap_stride, int64_t run, const float *weights, const float *bias, int64_t channels,
                    float *out) {
    for (int64_t first = 0; first < channels; first += CHANNELS)
        for (int64_t row = 0; row < rows; row += PLACES)
            for (int64_t band = 0; band < bands; band++) {
                Lanes sums[PLACES][VECTORS];
                for (int p = 0; p < PLACES; p++)
                    for (int v = 0; v < VECTORS; v++) sums[p][v] = ((const Lanes *)(bias + first))[v];
                const float *weight = weights + first;
                for (int64_t tap = 0; tap < taps; tap++) {
                    const float *seen = in + row * row_stride + band * band_stride + tap * tap_stride;
                    for (int64_t i = 0; i < run; i++, weight += channels)
#pragma GCC unroll 6
                        for (int p = 0; p < PLACES; p++)
#pragma GCC unroll 4
                            for (int v = 0; v < VECTORS; v++)
                                sums[p][v] += ((const Lanes *)weight)[v] * seen[p * row_stride + i];
                }
#pragma GCC unroll 6
                for (int p = 0; p < PLACES; p++)
#pragma GCC unroll 4
                    for (int v = 0; v < VECTORS; v++)
                        ((Lanes *)(out + ((row + p) * bands + band) * channels + first))[v] = sums[p][v];
            }
    for (int64_t i = 0; i < rows * bands * channels; i++) out[i] = out[i] > 0 ? out[i] : 0;
}
