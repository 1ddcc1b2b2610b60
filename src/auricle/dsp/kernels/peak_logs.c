/* Mel powers as logarithms under their recent peak. See peak_logs.py. */
#include "elementary.h"

enum { BANDS = 64, STEP = 24 };

/* `peaks` holds the loudest frame of each of the `memory` steps before, the latest last. */
VECTORISED void peak_logs(const float *restrict power, int64_t steps, double depth, double gain, double silence,
                          float *restrict peaks, int64_t memory, float *restrict logs, float *restrict shares) {
    for (int64_t step = 0; step < steps; step++, power += STEP * BANDS, logs += STEP * BANDS) {
        float own = 0, top = 0;
        for (int f = 0; f < STEP; f++) {
            const float frame = total_of(power + f * BANDS, BANDS);
            own = frame > own ? frame : own;
        }
        memmove(peaks, peaks + 1, (memory - 1) * sizeof(float));
        peaks[memory - 1] = own;
        for (int64_t at = 0; at < memory; at++) top = peaks[at] > top ? peaks[at] : top;
        top += (float)silence;
        const float scale = 1 / ((float)depth * top);
        for (int i = 0; i < STEP * BANDS; i++) logs[i] = (float)gain * log_of(1 + power[i] * scale);
        shares[step] = own / top;
    }
}
