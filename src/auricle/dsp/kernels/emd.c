/* Sifting with natural cubic spline envelopes. See emd.py. */
#include "vector.h"

/* An envelope's knots. Two more at each end mirror the nearest extrema, so that the spline does not fly off. */
typedef struct { double *x, *y, *slope, *bend, *cubic; int64_t count; } Knots;

static void mirror(Knots *k, int64_t length) {
    for (int64_t i = 0, end = k->count; i < 2; i++) {
        k->x[1 - i] = -k->x[2 + i], k->y[1 - i] = k->y[2 + i];
        k->x[end + i] = 2.0 * (length - 1) - k->x[end - 1 - i], k->y[end + i] = k->y[end - 1 - i];
    }
    k->count += 2;
}

/* Each piece becomes y + slope t + bend t^2 + cubic t^3. `cubic` first holds the tridiagonal solver's factors. */
VECTORISED static void fit(int64_t count, const double *restrict x, const double *restrict y, double *restrict slope,
                           double *restrict bend, double *restrict cubic) {
    for (int64_t i = 0; i < count - 1; i++) slope[i] = (y[i + 1] - y[i]) / (x[i + 1] - x[i]);
    double factor = cubic[0] = 0, carried = bend[0] = 0;
    for (int64_t i = 1; i < count - 1; i++) {
        double before = x[i] - x[i - 1], after = x[i + 1] - x[i];
        double scale = 1 / (2 * (before + after) - before * factor);
        cubic[i] = factor = after * scale;
        bend[i] = carried = (3 * (slope[i] - slope[i - 1]) - before * carried) * scale;
    }
    carried = bend[count - 1] = 0;
    for (int64_t i = count - 2; i > 0; i--) bend[i] = carried = bend[i] - cubic[i] * carried;
    for (int64_t i = 0; i < count - 1; i++) {
        double width = x[i + 1] - x[i];
        slope[i] -= width * (2 * bend[i] + bend[i + 1]) * (1.0 / 3);
        cubic[i] = (bend[i + 1] - bend[i]) / (3 * width);
    }
}

/* Pieces are written eight samples at a time. What overruns a piece is overwritten by the next. */
VECTORISED static void draw(const Knots *k, int64_t length, double *restrict envelope) {
    static const double STEPS[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    for (int64_t i = 1, at = 0; at < length; i++) {
        const double x = k->x[i], y = k->y[i], slope = k->slope[i], bend = k->bend[i], cubic = k->cubic[i];
        const int64_t stop = k->x[i + 1] < length ? (int64_t)k->x[i + 1] : length;
        for (; at < stop; at += 8) {
#pragma GCC unroll 1
            for (int lane = 0; lane < 8; lane++) {
                double t = (at - x) + STEPS[lane];
                envelope[at + lane] = y + t * (slope + t * (bend + t * cubic));
            }
        }
        at = stop;
    }
}

/* Takes the mean of the envelopes from `mode`. Returns 0, changing nothing, if it has too few extrema for them. */
VECTORISED static int sift(double *restrict mode, int64_t length, double *restrict work) {
    const int64_t room = length / 2 + 8;
    double *upper = work + 10 * room, *lower = upper + length + 8;
    Knots sides[2];
    for (int s = 0; s < 2; s++, work += 5 * room) {
        sides[s] = (Knots){work, work + room, work + 2 * room, work + 3 * room, work + 4 * room, 0};
    }
    /* Every sample is written as the next knot and only an extremum is counted: no branch to mispredict. */
    int64_t peaks = 2, troughs = 2;
    double place = 1;
    for (int64_t i = 1; i < length - 1; i++, place++) {
        sides[0].x[peaks] = sides[1].x[troughs] = place;
        peaks += (mode[i] > mode[i - 1]) & (mode[i] >= mode[i + 1]);
        troughs += (mode[i] < mode[i - 1]) & (mode[i] <= mode[i + 1]);
    }
    if (peaks < 4 || troughs < 4) return 0;
    sides[0].count = peaks, sides[1].count = troughs;
    for (Knots *k = sides; k < sides + 2; k++) {
        for (int64_t i = 2; i < k->count; i++) k->y[i] = mode[(int64_t)k->x[i]];
        mirror(k, length);
        fit(k->count, k->x, k->y, k->slope, k->bend, k->cubic);
        draw(k, length, k == sides ? upper : lower);
    }
    for (int64_t i = 0; i < length; i++) mode[i] -= 0.5 * (upper[i] + lower[i]);
    return 1;
}

/* Moves up to `most` modes out of `rest`, and returns how many. `work` holds 7 * length + 96 numbers. */
int64_t decompose(double *rest, int64_t length, int64_t most, int64_t sifts, double *modes, double *work) {
    for (int64_t count = 0; count < most; count++, modes += length) {
        int64_t done = 0;
        for (int64_t i = 0; i < length; i++) modes[i] = rest[i];
        while (done < sifts && sift(modes, length, work)) done++;
        if (!done) return count;
        for (int64_t i = 0; i < length; i++) rest[i] -= modes[i];
    }
    return most;
}
