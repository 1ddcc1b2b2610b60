/* Each frame's level in a few broad bands, and the extremes of the last 1.5 s. See recent_levels.py. */
#include <string.h>

#include "vector.h"

enum { GROUPS = 4, COLUMNS = 8, MEMORY = 76 };

/* `recent` is a ring of MEMORY rows: the level of each group, then their total, then columns that fill the vector.
 * Each frame gets three ratios in `out`, in the order of `Rises`. */
VECTORISED void follow(const float *powers, int64_t frames, int64_t bands, int64_t first, double floor, double depth,
                       float (*restrict recent)[COLUMNS], float (*restrict out)[3]) {
    const int64_t width = bands / GROUPS;
    for (int64_t frame = 0; frame < frames; frame++, powers += bands) {
        float now[COLUMNS] = {0}, least[COLUMNS], most[COLUMNS], peak = 0, any = 0, near_peak = 0;
        for (int g = 0; g < GROUPS; g++) {
            for (int64_t b = 0; b < width; b++) now[g] += powers[g * width + b];
            now[GROUPS] += now[g] = now[g] / (float)width + (float)floor;
        }
        for (int row = 0; first + frame == 0 && row < MEMORY; row++) memcpy(recent[row], now, sizeof now);
        memcpy(recent[(first + frame) % MEMORY], now, sizeof now);
        memcpy(least, now, sizeof now), memcpy(most, now, sizeof now);
        for (int row = 0; row < MEMORY; row++)
#pragma GCC unroll 1
            for (int c = 0; c < COLUMNS; c++) {
                least[c] = recent[row][c] < least[c] ? recent[row][c] : least[c];
                most[c] = recent[row][c] > most[c] ? recent[row][c] : most[c];
            }
        for (int g = 0; g < GROUPS; g++) peak = most[g] > peak ? most[g] : peak;
        for (int g = 0; g < GROUPS; g++) {
            float rise = now[g] / least[g];
            any = rise > any ? rise : any;
            if (now[g] > peak * (float)depth && rise > near_peak) near_peak = rise;
        }
        out[frame][0] = any, out[frame][1] = now[GROUPS] / least[GROUPS], out[frame][2] = near_peak;
    }
}
