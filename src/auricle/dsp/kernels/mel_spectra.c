/* Mel spectra, of several frames at a time. See mel.py. */
#include "vector.h"

enum { WINDOW = 256, HALF = WINDOW / 2, LANES = 8 };

/* One value of each of LANES frames, which go through the transform side by side. */
typedef float Lanes __attribute__((vector_size(LANES * sizeof(float))));

/* `frames` is a multiple of LANES. `turns` holds the cosines of 2 pi k / WINDOW for k < HALF, and then minus the sines.
 * Band b weighs the bins from `edges[2b]` up to `edges[2b + 1]` by its row of `filters`. */
VECTORISED void mel_spectra(const float *samples, int64_t frames, int64_t hop, const float *window, const float *turns,
                            const int64_t *reversed, const float *filters, const int64_t *edges, int64_t bands,
                            float *mels) {
    const float *cosine = turns, *sine = turns + HALF;
    Lanes re[HALF], im[HALF], power[HALF];
    for (int64_t first = 0; first < frames; first += LANES, samples += LANES * hop, mels += LANES * bands) {
        /* Even samples are the real parts and odd ones the imaginary parts of a transform of half the size. */
        for (int i = 0; i < HALF; i++) {
            const float *s = samples + 2 * i;
            Lanes even = {s[0], s[hop], s[2 * hop], s[3 * hop], s[4 * hop], s[5 * hop], s[6 * hop], s[7 * hop]};
            s++;
            Lanes odd = {s[0], s[hop], s[2 * hop], s[3 * hop], s[4 * hop], s[5 * hop], s[6 * hop], s[7 * hop]};
            re[reversed[i]] = even * window[2 * i], im[reversed[i]] = odd * window[2 * i + 1];
        }
        for (int span = 1; span < HALF; span *= 2)
            for (int k = 0; k < span; k++) {
                const float c = cosine[k * (HALF / span)], s = sine[k * (HALF / span)];
                for (int a = k, b = k + span; a < HALF; a += 2 * span, b += 2 * span) {
                    Lanes x = re[b] * c - im[b] * s, y = re[b] * s + im[b] * c, u = re[a], v = im[a];
                    re[b] = u - x, im[b] = v - y, re[a] = u + x, im[a] = v + y;
                }
            }
        for (int k = 1; k < HALF; k++) {
            Lanes odd_re = im[k] + im[HALF - k], odd_im = re[HALF - k] - re[k];
            Lanes x = re[k] + re[HALF - k] + odd_re * cosine[k] - odd_im * sine[k];
            Lanes y = im[k] - im[HALF - k] + odd_re * sine[k] + odd_im * cosine[k];
            power[k] = (x * x + y * y) * 0.25f;
        }
        for (int band = 0; band < bands; band++) {
            Lanes sum = {0};
            for (int64_t k = edges[2 * band]; k < edges[2 * band + 1]; k++)
                sum += power[k] * filters[band * (HALF + 1) + k];
            for (int lane = 0; lane < LANES; lane++) mels[lane * bands + band] = sum[lane];
        }
    }
}
