/* Mel spectra, of several frames at a time. See mel.py. */
#include <string.h>

#include "vector.h"

enum { WINDOW = 256, HALF = WINDOW / 2, LANES = VECTOR_BYTES / sizeof(float), QUAD = 4 };

/* One value of each of LANES frames, which go through the transform side by side. */
typedef float Lanes __attribute__((vector_size(LANES * sizeof(float))));
typedef float Quad __attribute__((vector_size(QUAD * sizeof(float))));
typedef struct { Lanes re, im; } Complex;

/* Take four of the eight values of two quads. */
#ifdef __clang__
#define PICK __builtin_shufflevector
#else
#define PICK(one, other, ...) __builtin_shuffle(one, other, (int __attribute__((vector_size(16)))){__VA_ARGS__})
#endif

/* Copy a square of four rows, so that its rows become columns. */
INLINED void transpose(const float *from, int64_t from_stride, float *to, int64_t to_stride) {
    Quad a, b, c, d;
    memcpy(&a, from, sizeof a), memcpy(&b, from + from_stride, sizeof b);
    memcpy(&c, from + 2 * from_stride, sizeof c), memcpy(&d, from + 3 * from_stride, sizeof d);
    const Quad e = PICK(a, b, 0, 4, 1, 5), f = PICK(c, d, 0, 4, 1, 5);
    const Quad g = PICK(a, b, 2, 6, 3, 7), h = PICK(c, d, 2, 6, 3, 7);
    a = PICK(e, f, 0, 1, 4, 5), b = PICK(e, f, 2, 3, 6, 7), c = PICK(g, h, 0, 1, 4, 5), d = PICK(g, h, 2, 3, 6, 7);
    memcpy(to, &a, sizeof a), memcpy(to + to_stride, &b, sizeof b);
    memcpy(to + 2 * to_stride, &c, sizeof c), memcpy(to + 3 * to_stride, &d, sizeof d);
}

INLINED Complex turned(const Complex *z, const float *turns, int k) {
    const float c = turns[k], s = turns[WINDOW + k];
    return (Complex){z->re * c - z->im * s, z->re * s + z->im * c};
}

/* Join four transforms of `span` points, whose values at one point are `z[0]`, `b`, `c` and `d`, in reversed order. */
INLINED void butterfly(Complex *z, int span, const Complex *b, const Complex *c, const Complex *d) {
    const Complex sum = {z->re + b->re, z->im + b->im}, gap = {z->re - b->re, z->im - b->im};
    const Complex odd_sum = {c->re + d->re, c->im + d->im}, odd_gap = {c->re - d->re, c->im - d->im};
    z[0].re = sum.re + odd_sum.re, z[0].im = sum.im + odd_sum.im;
    z[span].re = gap.re + odd_gap.im, z[span].im = gap.im - odd_gap.re;
    z[2 * span].re = sum.re - odd_sum.re, z[2 * span].im = sum.im - odd_sum.im;
    z[3 * span].re = gap.re - odd_gap.im, z[3 * span].im = gap.im + odd_gap.re;
}

/* Even samples are the real parts and odd ones the imaginary parts of a transform of half the size. */
INLINED void transform(const Lanes *sound, const float *window, const float *turns, const int64_t *reversed,
                       Complex *z) {
    for (int i = 0; i < HALF; i += 2) {
        const Lanes *s = sound + 2 * reversed[i];
        const float *w = window + 2 * reversed[i];
        const Lanes a = s[0] * w[0], b = s[1] * w[1], c = s[HALF] * w[HALF], d = s[HALF + 1] * w[HALF + 1];
        z[i].re = a + c, z[i].im = b + d, z[i + 1].re = a - c, z[i + 1].im = b - d;
    }
#pragma GCC unroll 3
    for (int span = 2; span < HALF; span *= 4) {
        for (Complex *at = z; at < z + HALF; at += 4 * span)
            butterfly(at, span, at + span, at + 2 * span, at + 3 * span);
        for (int k = 1, turn = WINDOW / 4 / span; k < span; k++)
            for (Complex *at = z + k; at < z + HALF; at += 4 * span) {
                const Complex b = turned(at + span, turns, 2 * k * turn), c = turned(at + 2 * span, turns, k * turn);
                const Complex d = turned(at + 3 * span, turns, 3 * k * turn);
                butterfly(at, span, &b, &c, &d);
            }
    }
}

/* Part the even samples' transform from the odd ones', which gives two bins at a time. */
INLINED void powers(const Complex *z, const float *turns, Lanes *power) {
    for (int k = 1; k <= HALF / 2; k++) {
        const Complex *low = z + k, *high = z + HALF - k, odd = {low->im + high->im, high->re - low->re};
        const Complex even = {low->re + high->re, low->im - high->im}, moved = turned(&odd, turns, k);
        const Lanes a = even.re + moved.re, b = even.im + moved.im, c = even.re - moved.re, d = even.im - moved.im;
        power[k] = a * a + b * b, power[HALF - k] = c * c + d * d;
    }
}

/* `frames` is a multiple of LANES. `turns` holds the cosines of 2 pi k / WINDOW, and then minus the sines.
 * Band b weighs the bins from `edges[2b]` up to `edges[2b + 1]` by its row of `filters`. There are at most HALF. */
VECTORISED void mel_spectra(const float *samples, int64_t frames, int64_t hop, const float *window, const float *turns,
                            const int64_t *reversed, const float *filters, const int64_t *edges, int64_t bands,
                            float *mels) {
    Lanes sound[WINDOW], *power = sound, *sums = sound + HALF;
    Complex z[HALF];
    for (int64_t first = 0; first < frames; first += LANES, samples += LANES * hop, mels += LANES * bands) {
        for (int lane = 0; lane < LANES; lane += QUAD)
            for (int i = 0; i < WINDOW; i += QUAD)
                transpose(samples + lane * hop + i, hop, (float *)(sound + i) + lane, LANES);
        transform(sound, window, turns, reversed, z);
        powers(z, turns, power);
        for (int band = 0; band < bands; band++) {
            Lanes sum = {0};
            for (int64_t k = edges[2 * band]; k < edges[2 * band + 1]; k++)
                sum += power[k] * filters[band * (HALF + 1) + k];
            sums[band] = sum * 0.25f;
        }
        int band = 0;
        for (; band + QUAD <= bands; band += QUAD)
            for (int lane = 0; lane < LANES; lane += QUAD)
                transpose((float *)(sums + band) + lane, LANES, mels + lane * bands + band, bands);
        for (; band < bands; band++)
            for (int lane = 0; lane < LANES; lane++) mels[lane * bands + band] = sums[band][lane];
    }
}
