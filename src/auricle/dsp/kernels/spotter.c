/* Warping templates onto a stream, one column a template. See spotter.py. */
#include <math.h>
#include <stdint.h>

/* `distances` is (frames, all the templates' frames); template m has its frames `edges[m]` to `edges[m + 1]`.
 * `costs` and `spans` are the columns, carried from call to call. `totals` and `lengths` are (frames, templates). */
void spot(const float *distances, const float *entries, int64_t frames, const int64_t *edges, const float *stiffness,
          int64_t templates, float *costs, float *spans, float *totals, int32_t *lengths) {
    for (int64_t frame = 0; frame < frames; frame++, distances += edges[templates]) {
        for (int64_t m = 0; m < templates; m++) {
            const int64_t first = edges[m];
            const float a = stiffness[m];
            float old_cost = costs[first], old_span = spans[first] + 1;
            float cost = costs[first] = distances[first] + entries[frame], span = spans[first] = 0, place = 1;
            for (int64_t at = first + 1; at < edges[m + 1]; at++, place++) {
                const float held_cost = costs[at], held_span = spans[at] + 1;
                const float both = old_cost + a * (old_span - place) * (old_span - place);
                const float held = held_cost + a * (held_span - place) * (held_span - place);
                const float skipped = cost + a * (span - place) * (span - place);
                const float best = held < both ? held : both, best_span = held < both ? held_span : old_span;
                span = skipped < best ? span : best_span;
                cost = (skipped < best ? skipped : best) + distances[at];
                costs[at] = cost, spans[at] = span;
                old_cost = held_cost, old_span = held_span;
            }
            *totals++ = cost, *lengths++ = (int32_t)span + 1;
        }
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
