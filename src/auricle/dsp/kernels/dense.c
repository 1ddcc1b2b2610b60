/* A dense layer by itself, and the recurrent layer that is made of one. See dense.py. */
#include "dense.h"

int64_t count_ways(void) { return usable_ways(); }

VECTORISED void dense(const Layer *layer, int64_t way, const float *rows, int64_t count, float *out) {
    for (int64_t first = 0; first < count; first += MOST_ROWS) {
        const int some = count - first < MOST_ROWS ? count - first : MOST_ROWS;
        apply(WAYS[way], layer, rows + first * layer->run, some, UNRECTIFIED, out + first * layer->width);
    }
}

INLINED float sigmoid(float value) { return 1 / (1 + exp_of(-value)); }

/* `gates` holds what each step's input adds to the input, forget, cell and output gates. */
VECTORISED void remember(const Layer *layer, const float *gates, int64_t steps, float *out) {
    const int size = layer->run;
    float cell[MOST_DEPTH] = {0}, hidden[MOST_DEPTH] = {0}, sums[4 * MOST_DEPTH];
    for (int64_t step = 0; step < steps; step++, gates += 4 * size, out += size) {
        apply(fastest_way(), layer, hidden, 1, UNRECTIFIED, sums);
        for (int i = 0; i < 4 * size; i++) sums[i] += gates[i];
        for (int i = 0; i < size; i++) {
            cell[i] = sigmoid(sums[size + i]) * cell[i] + sigmoid(sums[i]) * (2 * sigmoid(2 * sums[2 * size + i]) - 1);
            hidden[i] = sigmoid(sums[3 * size + i]) * (2 * sigmoid(2 * cell[i]) - 1);
        }
        memcpy(out, hidden, size * sizeof(float));
    }
}
