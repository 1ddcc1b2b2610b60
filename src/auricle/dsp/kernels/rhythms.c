/* Pure tones in mel spectra, and bursts of beeps in a tone's envelope. See rhythms.py. */
#include <math.h>
#include <string.h>

#include "elementary.h"

enum { BANDS = 64, REACH = 4, MOST_FRAMES = 512, EIGHTHS = 8 };

INLINED float least(const float *three) {
    const float lower = three[0] < three[1] ? three[0] : three[1];
    return lower < three[2] ? lower : three[2];
}

/* Copies each band that stands `purity` times over a valley on each side, two to four bands away. The others are 0. */
INLINED void keep_tones(const float *restrict mels, float purity, float *restrict tones) {
    float wide[REACH + BANDS + REACH] = {0};
    memcpy(wide + REACH, mels, sizeof(float[BANDS]));
    for (int b = 0; b < BANDS; b++) {
        const float below = least(wide + b), above = least(wide + REACH + b + 2);
        tones[b] = mels[b] > purity * (below > above ? below : above) ? mels[b] : 0;
    }
}

/* The share of the emptiest eighth in which an envelope is near the usual peak of an eighth. */
INLINED float duty_of(const float *envelope, int frames) {
    const int size = frames / EIGHTHS;
    int32_t peaks[EIGHTHS] = {0}, usual = 0, fewest = size;
    for (int e = 0; e < EIGHTHS; e++)
        for (int f = e * size; f < (e + 1) * size; f++) peaks[e] = bits_of(envelope[f]) > peaks[e] ? bits_of(envelope[f]) : peaks[e];
    for (int e = 0; e < EIGHTHS; e++) {
        int lower = 0;
        for (int other = 0; other < EIGHTHS; other++) lower += peaks[other] < peaks[e];
        if (lower <= EIGHTHS / 2 && peaks[e] > usual) usual = peaks[e];
    }
    for (int e = 0; e < EIGHTHS; e++) {
        int sounding = 0;
        for (int f = e * size; f < (e + 1) * size; f++) sounding += envelope[f] > 0.3f * float_of(usual);
        fewest = sounding < fewest ? sounding : fewest;
    }
    return (float)fewest / size;
}

/* Puts the `fresh` frames of `mels` into the ring `tones`, in the place of the `oldest` and those after it. Each of
 * `count` ranges of bands then gets the envelope of its strongest tone, and in `found` that tone's band, its share of
 * the range's tones, and its duty. */
VECTORISED void follow_tones(const float *restrict mels, int64_t fresh, int64_t oldest, double purity,
                             float *restrict tones, int64_t frames, const int64_t (*ranges)[2], int64_t count,
                             float *restrict envelopes, float (*restrict found)[3]) {
    float powers[BANDS] = {0};
    for (int64_t f = 0; f < fresh; f++, oldest = oldest + 1 < frames ? oldest + 1 : 0)
        keep_tones(mels + f * BANDS, purity, tones + oldest * BANDS);
    for (int64_t f = 0; f < frames; f++)
        for (int b = 0; b < BANDS; b++) powers[b] += tones[f * BANDS + b];
    for (int64_t range = 0; range < count; range++, envelopes += frames) {
        int64_t band = ranges[range][0];
        float whole = 0;
        for (int64_t b = band; b <= ranges[range][1]; b++) whole += powers[b], band = powers[b] > powers[band] ? b : band;
        for (int64_t f = oldest; f < frames; f++) envelopes[f - oldest] = tones[f * BANDS + band];
        for (int64_t f = 0; f < oldest; f++) envelopes[frames - oldest + f] = tones[f * BANDS + band];
        for (int64_t f = 0; f < frames; f++) envelopes[f] = sqrtf(envelopes[f]);
        found[range][0] = band, found[range][1] = whole ? powers[band] / whole : 0;
        found[range][2] = duty_of(envelopes, frames);
    }
}

/* Pearson's correlation of `span` frames with a template that is 1 in `on` of them, from the sums of those frames.
 * It comes squared, with its sign, and as a fraction, so that most can be ruled out with no root or division. */
typedef struct { double above, below; } Fraction;

INLINED Fraction correlation(double beeping, double sum, double squares, double on, double span) {
    const double shared = beeping - sum * (on / span), spread = (squares - sum * sum * (1 / span)) * (on - on * on / span);
    return (Fraction){shared * fabs(shared), spread + 1e-6 * span * squares + 1e-30};
}

/* Each of the `tempos` rows of `edges` holds, in frames back from a burst's end of quiet: where its first quiet begins,
 * and where each beep begins and ends. `sum` and `square` are an envelope's running sums, at the first of its last
 * `ends` frames. `best` holds the correlation to beat. If one does, it gets that, its tempo and its end. */
INLINED void match(const double *restrict sum, const double *restrict square, const int64_t *restrict edges,
                   int64_t tempos, int64_t beeps, int64_t ends, double inner, float *restrict best) {
    for (int64_t tempo = 0; tempo < tempos; tempo++, edges += 1 + 2 * beeps) {
        const int64_t all = edges[0], first = edges[1], last = edges[2 * beeps];
        double beeping[MOST_FRAMES], on = 0;
        int64_t hopes = 0;
        for (int64_t e = 0; e < ends; e++) beeping[e] = 0;
        for (const int64_t *beep = edges + 1; beep < edges + 2 * beeps; beep += 2) {
            on += beep[0] - beep[1];
            for (int64_t e = 0; e < ends; e++) beeping[e] += sum[e - beep[1]] - sum[e - beep[0]];
        }
        for (int64_t e = 0; e < ends; e++) {
            const Fraction whole = correlation(beeping[e], sum[e] - sum[e - all], square[e] - square[e - all], on, all);
            hopes += whole.above > best[0] * best[0] * whole.below;
        }
        for (int64_t e = 0; hopes && e < ends; e++) {
            const Fraction whole = correlation(beeping[e], sum[e] - sum[e - all], square[e] - square[e - all], on, all);
            const Fraction within = correlation(beeping[e], sum[e - last] - sum[e - first],
                                                square[e - last] - square[e - first], on, first - last);
            if (whole.above > best[0] * best[0] * whole.below && within.above >= inner * inner * within.below)
                best[0] = sqrt(whole.above / whole.below), best[1] = tempo, best[2] = e;
        }
    }
}

/* `edges` holds the rows of each pattern in turn. `best` gets, for each envelope and pattern, what `match` finds over
 * the envelope's `least`, or a tempo of -1. Returns how many were found. */
VECTORISED int64_t match_bursts(const float *envelopes, int64_t count, int64_t frames, const int64_t *edges,
                                const int64_t *beeps, int64_t patterns, int64_t tempos, int64_t ends, double inner,
                                const float *least, float (*best)[3]) {
    int64_t found = 0;
    for (int64_t at = 0; at < count; at++, envelopes += frames) {
        double sums[MOST_FRAMES + 1], squares[MOST_FRAMES + 1], total = 0, total_square = 0;
        sums[0] = squares[0] = 0;
        for (int64_t f = 0; least[at] < 1 && f < frames; f++)
            sums[f + 1] = total += envelopes[f], squares[f + 1] = total_square += (double)envelopes[f] * envelopes[f];
        const int64_t *rows = edges, first = frames - ends + 1;
        for (int64_t pattern = 0; pattern < patterns; rows += tempos * (1 + 2 * beeps[pattern++]), best++) {
            (*best)[0] = least[at], (*best)[1] = -1;
            if (least[at] < 1) match(sums + first, squares + first, rows, tempos, beeps[pattern], ends, inner, *best);
            found += (*best)[1] >= 0;
        }
    }
    return found;
}
