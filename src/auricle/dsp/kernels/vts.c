/* Marks the invariants that only repeat earlier ones. See vts.py. */
#include "vector.h"

/* Points each invariant at the one `distance` before it, if they are alike. */
VECTORISED static void link(const int16_t *restrict keys, int64_t count, int16_t distance, int16_t tolerance,
                            int16_t *restrict back) {
    for (int64_t i = distance; i < count; i++) {
        int16_t gap = keys[i] - keys[i - distance];
        back[i] = (gap <= tolerance) & (gap >= -tolerance) ? distance : back[i];
    }
}

/* Invariants are alike if their keys are within `tolerance`. `back` and `run` are scratch, as long as `keys`. */
void repeats(const int16_t *keys, int64_t count, int64_t longest, int64_t tolerance, int64_t slack, int64_t keep,
             int16_t *back, int32_t *run, uint8_t *repeated) {
    for (int64_t period = 1; period <= longest; period++) {
        for (int64_t i = 0; i < count; i++) back[i] = 0, run[i] = 0;
        /* The last link made wins: the distance nearest the period, and the shorter of two. */
        for (int64_t off = slack; off >= 0; off--) {
            link(keys, count, period + off, tolerance, back);
            if (off && off < period) link(keys, count, period - off, tolerance, back);
        }
        for (int64_t i = 0; i < count; i++) {
            run[i] = run[i - back[i]] + 1;
            repeated[i] |= run[i] > keep;
        }
    }
}
