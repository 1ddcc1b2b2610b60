/* Pure tones in mel spectra, and bursts of beeps in a tone's envelope. See rhythms.py. */
#include <math.h>
#include <string.h>

#include "vector.h"

enum { BANDS = 64, REACH = 4, MOST_FRAMES = 512 };

static inline float least(const float *three) {
    const float lower = three[0] < three[1] ? three[0] : three[1];
    return lower < three[2] ? lower : three[2];
}

/* Zeroes each band that does not stand `purity` times over a valley on each side, two to four bands away. */
VECTORISED void keep_tones(float *restrict mels, int64_t frames, double purity) {
    for (int64_t f = 0; f < frames; f++, mels += BANDS) {
        float wide[REACH + BANDS + REACH] = {0};
        memcpy(wide + REACH, mels, sizeof(float[BANDS]));
        for (int b = 0; b < BANDS; b++) {
            const float below = least(wide + b), above = least(wide + REACH + b + 2);
            mels[b] = mels[b] > (float)purity * (below > above ? below : above) ? mels[b] : 0;
        }
    }
}

/* Pearson's correlation of `span` frames with a template that is 1 in `on` of them, from the sums of those frames. */
static inline double correlation(double beeping, double sum, double squares, double on, double span) {
    const double spread = (squares - sum * sum / span) * (on - on * on / span);
    return (beeping - sum * on / span) / sqrt(spread + 1e-6 * squares * span + 1e-30);
}

/* Each of the `tempos` rows of `edges` holds, in frames back from a burst's end of quiet: where its first quiet begins,
 * and where each beep begins and ends. `scores` gets (tempos, ends): the correlation over all of it, for each of the
 * last `ends` frames, or 0 where that over the beeps alone is under `inner`. */
VECTORISED void match_bursts(const float *restrict envelope, int64_t frames, const int64_t *restrict edges, int64_t tempos,
                             int64_t beeps, int64_t ends, double inner, float *restrict scores) {
    double sums[MOST_FRAMES + 1] = {0}, squares[MOST_FRAMES + 1] = {0};
    for (int64_t f = 0; f < frames; f++)
        sums[f + 1] = sums[f] + envelope[f], squares[f + 1] = squares[f] + (double)envelope[f] * envelope[f];
    const double *sum = sums + frames - ends + 1, *square = squares + frames - ends + 1;
    for (int64_t tempo = 0; tempo < tempos; tempo++, edges += 1 + 2 * beeps, scores += ends) {
        const int64_t all = edges[0], first = edges[1], last = edges[2 * beeps];
        double beeping[MOST_FRAMES], on = 0;
        for (int64_t e = 0; e < ends; e++) beeping[e] = 0;
        for (const int64_t *beep = edges + 1; beep < edges + 2 * beeps; beep += 2) {
            on += beep[0] - beep[1];
            for (int64_t e = 0; e < ends; e++) beeping[e] += sum[e - beep[1]] - sum[e - beep[0]];
        }
        for (int64_t e = 0; e < ends; e++) {
            const double whole = correlation(beeping[e], sum[e] - sum[e - all], square[e] - square[e - all], on, all);
            const double within = correlation(beeping[e], sum[e - last] - sum[e - first],
                                              square[e - last] - square[e - first], on, first - last);
            scores[e] = within >= inner ? (float)whole : 0;
        }
    }
}
