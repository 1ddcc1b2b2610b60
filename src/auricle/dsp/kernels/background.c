/* The steady background under mel spectra, and how far each frame rises over it. See background.py. */
#include <string.h>

#include "vector.h"

enum { BANDS = 64, LANES = 8, STEP = 24, BLOCK = 6, SPANS = 8 };

static inline float sum_of(const float *bands, const float *weights) {
    float sums[LANES] = {0}, sum = 0;
    for (int b = 0; b < BANDS; b += LANES)
        for (int lane = 0; lane < LANES; lane++) sums[lane] += bands[b + lane] * weights[b + lane];
    for (int lane = 0; lane < LANES; lane++) sum += sums[lane];
    return sum;
}

/* Takes `excess` times the background out of `mels`, in place. `least` holds, for each of the last SPANS steps, each
 * band's quietest block. `rises` gets each frame's mean ratio to the background, and `levels` its power. */
VECTORISED void subtract(float *restrict mels, int64_t steps, int64_t first, double excess, double depth,
                         double silence, float *restrict least, float *restrict rises, float *restrict levels) {
    float even[BANDS], treble[BANDS];
    for (int b = 0; b < BANDS; b++) even[b] = 1, treble[b] = (b + 4.0f) * (b + 4.0f) / (BANDS * BANDS);
    for (int64_t step = first; step < first + steps; step++) {
        float *latest = least + step % SPANS * BANDS, floor[BANDS], weight[BANDS];
        for (int block = 0; block < STEP; block += BLOCK)
            for (int b = 0; b < BANDS; b++) {
                float mean = 0;
                for (int f = 0; f < BLOCK; f++) mean += mels[(block + f) * BANDS + b] * (1.0f / BLOCK);
                latest[b] = !block || mean < latest[b] ? mean : latest[b];
            }
        memcpy(floor, least, sizeof floor);
        for (int span = 1; span < SPANS; span++)
            for (int b = 0; b < BANDS; b++) {
                float other = least[span * BANDS + b];
                floor[b] = other < floor[b] ? other : floor[b];
            }
        const float faintest = sum_of(floor, even) * (float)depth + (float)silence;
        for (int b = 0; b < BANDS; b++) weight[b] = 1 / (floor[b] + faintest) / BANDS;
        const float least_rise = faintest * sum_of(weight, even);
        for (int f = 0; f < STEP; f++, mels += BANDS) {
            *levels++ = sum_of(mels, treble) + BANDS * (float)silence;
            *rises++ = sum_of(mels, weight) + least_rise;
            for (int b = 0; b < BANDS; b++) {
                float rest = mels[b] - (float)excess * floor[b];
                mels[b] = rest > 0 ? rest : 0;
            }
        }
    }
}
