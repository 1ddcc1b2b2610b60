/* Frame energies, the noise floor under them, and the return method. See segments.py. */
#include <math.h>

#include "vector.h"

enum { FRAME = 160, LANES = 8, SPANS = 10 };

/* `samples` starts with the sample before the first frame. */
VECTORISED void energies(const float *samples, int64_t frames, double emphasis, double silence_db, float *energy_db) {
    const float previous = (float)emphasis, silence = (float)pow(10, silence_db / 10);
    for (int64_t f = 0; f < frames; f++, samples += FRAME) {
        float sums[LANES] = {0}, sum = 0;
        for (int i = 0; i < FRAME; i += LANES) {
#pragma GCC unroll 1 /* If it is unrolled first, it is not vectorised for NEON. */
            for (int lane = 0; lane < LANES; lane++) {
                float value = samples[i + lane + 1] - previous * samples[i + lane];
                sums[lane] += value * value;
            }
        }
        for (int lane = 0; lane < LANES; lane++) sum += sums[lane];
        energy_db[f] = 10 * log10f(sum / FRAME + silence);
    }
}

/* The floor is the least smoothed energy in the last SPANS spans. `state` is that energy, then each span's least. */
void floors(const float *energy_db, int64_t frames, int64_t first, int64_t span, float *state, float *floor_db) {
    float *least = state + 1;
    for (int64_t f = 0; f < frames; f++) {
        int64_t now = first + f, slot = now / span % SPANS;
        state[0] = now ? state[0] + 0.4f * (energy_db[f] - state[0]) : energy_db[f];
        if ((now && now % span == 0) || state[0] < least[slot]) least[slot] = state[0];
        floor_db[f] = least[0];
        for (int s = 1; s < SPANS; s++) floor_db[f] = least[s] < floor_db[f] ? least[s] : floor_db[f];
    }
}

/* Frame numbers. `rise` is where the present run above the low threshold began; it and `start` are -1 for none. */
typedef struct { int64_t rise, start, stop, joined; } Search;

/* Writes where each frame's open segment began, or -1, and each finished segment. Returns how many finished. */
int64_t search(const float *over_db, int64_t frames, int64_t first, double low_db, double high_db, int64_t hold,
               int64_t shortest, int64_t longest, Search *at, int64_t *since, int64_t *finished) {
    int64_t count = 0;
    for (int64_t f = 0; f < frames; f++) {
        int64_t now = first + f;
        if (over_db[f] <= low_db) at->rise = -1, at->joined = 0;
        else if (at->rise < 0) at->rise = now;
        if (at->rise >= 0 && at->rise <= now - longest) at->rise = now + 1 - longest;
        if (over_db[f] > high_db) at->joined = 1;
        if (at->joined) {
            if (at->start < 0) at->start = at->rise > at->stop ? at->rise : at->stop;
            at->stop = now + 1;
        }
        /* A run that began within the hold may yet reach the high threshold, so the segment waits for it. */
        int64_t pause = (at->rise >= 0 ? at->rise : now + 1) - at->stop;
        if (at->start >= 0 && (pause > hold || now + 1 - at->start >= longest)) {
            if (at->stop - at->start >= shortest) finished[2 * count] = at->start, finished[2 * count++ + 1] = at->stop;
            at->start = -1;
        }
        since[f] = at->start >= 0 && at->stop - at->start >= shortest ? at->start : -1;
    }
    return count;
}
