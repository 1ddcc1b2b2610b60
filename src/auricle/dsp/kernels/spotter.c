/* Warping templates onto a stream, one column a template. See spotter.py. */
#include <math.h>

#include "vector.h"

enum { LANES = 8 };

/* Each cell of a column waits for the one before it, so the vectors run across templates. */
typedef struct { float cost[LANES], span[LANES]; } Cells;

/* One frame of the stream. Lane k's template has its frames from `first[k]` to `last[k]`, and idles on the last. */
VECTORISED static void advance(const float *restrict distances, float entry, const int32_t *restrict first,
                               const int32_t *restrict last, const float *restrict stiffness, int32_t longest,
                               Cells *restrict column) {
    Cells old = column[0];
    for (int k = 0; k < LANES; k++) column[0].cost[k] = distances[first[k]] + entry, column[0].span[k] = 0;
    for (int32_t at = 1; at < longest; at++) {
        const float place = (float)at;
        for (int k = 0; k < LANES; k++) {
            const float a = stiffness[k], old_span = old.span[k] + 1, held_span = column[at].span[k] + 1;
            const float span = column[at - 1].span[k];
            const float both = old.cost[k] + a * (old_span - place) * (old_span - place);
            const float held = column[at].cost[k] + a * (held_span - place) * (held_span - place);
            const float skipped = column[at - 1].cost[k] + a * (span - place) * (span - place);
            const float best = held < both ? held : both, best_span = held < both ? held_span : old_span;
            const int32_t frame = first[k] + at < last[k] ? first[k] + at : last[k];
            old.cost[k] = column[at].cost[k], old.span[k] = column[at].span[k];
            column[at].span[k] = skipped < best ? span : best_span;
            column[at].cost[k] = (skipped < best ? skipped : best) + distances[frame];
        }
    }
}

/* `distances` is (frames, all the templates' frames); template m has its frames `edges[m]` to `edges[m + 1]`.
 * `state` is carried from call to call: for each LANES templates, as many Cells as the longest has frames.
 * `totals` and `lengths` are (frames, templates). */
void spot(const float *distances, const float *entries, int64_t frames, const int64_t *edges, const float *stiffness,
          int64_t templates, Cells *state, float *totals, int32_t *lengths) {
    for (int64_t m = 0; m < templates; m += LANES) {
        const int64_t lanes = templates - m < LANES ? templates - m : LANES;
        int32_t first[LANES] = {0}, last[LANES] = {0}, longest = 0;
        float stiff[LANES] = {0};
        for (int k = 0; k < lanes; k++) {
            first[k] = (int32_t)edges[m + k], last[k] = (int32_t)edges[m + k + 1] - 1, stiff[k] = stiffness[m + k];
            if (last[k] - first[k] >= longest) longest = last[k] - first[k] + 1;
        }
        for (int64_t frame = 0; frame < frames; frame++) {
            advance(distances + frame * edges[templates], entries[frame], first, last, stiff, longest, state);
            for (int k = 0; k < lanes; k++) {
                const Cells *end = state + last[k] - first[k];
                totals[frame * templates + m + k] = end->cost[k];
                lengths[frame * templates + m + k] = (int32_t)end->span[k] + 1;
            }
        }
        state += longest;
    }
}

/* The cheapest path from corner to corner of `table`, (rows, columns), which it overwrites.
 * Writes the path's cells, last first, as (row, column) pairs and returns their number. */
int64_t warp(float *table, int64_t rows, int64_t columns, int32_t *path) {
    for (int64_t row = 0; row < rows; row++) {
        for (int64_t column = row == 0; column < columns; column++) {
            float *cell = table + row * columns + column;
            float best = row && column ? cell[-columns - 1] : INFINITY;
            if (row && cell[-columns] < best) best = cell[-columns];
            if (column && cell[-1] < best) best = cell[-1];
            *cell += best;
        }
    }
    int64_t row = rows - 1, column = columns - 1, count = 0;
    for (;; path += 2) {
        path[0] = (int32_t)row, path[1] = (int32_t)column, count++;
        if (!row && !column) return count;
        const float *cell = table + row * columns + column;
        if (!row) column--;
        else if (!column) row--;
        else if (cell[-columns - 1] <= cell[-columns] && cell[-columns - 1] <= cell[-1]) row--, column--;
        else if (cell[-columns] <= cell[-1]) row--;
        else column--;
    }
}
