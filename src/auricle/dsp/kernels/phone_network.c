/* The streaming speech model, from mel spectra to the parts of phones. See phone_network.py. */
#include "dense.h"

enum { INPUTS = 160, WIDTH = 224, HIDDEN = 448, TAPS = 5, KEPT = TAPS - 1, EMBEDDING = 64, PARTS = 120, PADDED = 128 };

INLINED void normalise(float *values) {
    float squares[WIDTH];
    const float mean = total_of(values, WIDTH) / WIDTH;
    for (int i = 0; i < WIDTH; i++) values[i] -= mean, squares[i] = values[i] * values[i];
    const float scale = 1 / __builtin_sqrtf(total_of(squares, WIDTH) / WIDTH + 1e-5f);
    for (int i = 0; i < WIDTH; i++) values[i] *= scale;
}

/* A step's log-mels enter as their shape and, after those, their level. */
INLINED void take_in(const float *restrict powers, float floor, float *restrict inputs) {
    for (int i = 0; i < INPUTS; i++) inputs[i] = log_of(powers[i] + floor);
    const float level = total_of(inputs, INPUTS) / INPUTS;
    for (int i = 0; i < INPUTS; i++) inputs[i] -= level;
    inputs[INPUTS] = level;
}

INLINED void softmax(const float *restrict logits, float *restrict parts) {
    float most[8];
    memcpy(most, logits, sizeof most);
    for (int i = 8; i < PARTS; i += 8)
        for (int lane = 0; lane < 8; lane++) most[lane] = logits[i + lane] > most[lane] ? logits[i + lane] : most[lane];
    for (int lane = 1; lane < 8; lane++) most[0] = most[lane] > most[0] ? most[lane] : most[0];
    for (int i = 0; i < PARTS; i++) parts[i] = exp_of(logits[i] - most[0]);
    const float share = 1 / total_of(parts, PARTS);
    for (int i = 0; i < PARTS; i++) parts[i] *= share;
}

/* `layers` are the stem, two for each block, and those of the embedding, its whitening and the parts. A block's
 * residual path is late by its entry in `delays`, and `past` holds the steps that its filter still needs. */
VECTORISED void hear(const Layer *layers, int64_t blocks, const float (*taps)[TAPS][WIDTH], const int64_t *delays,
                     double floor, float (*past)[KEPT][WIDTH], const float *powers, int64_t all, float *parts,
                     float *embedding) {
    const Products *way = fastest_way();
    float __attribute__((aligned(64))) stream[KEPT + MOST_ROWS][WIDTH], mixed[MOST_ROWS][WIDTH], wide[MOST_ROWS * HIDDEN];
    for (int64_t first = 0; first < all; first += MOST_ROWS) {
        const int count = all - first < MOST_ROWS ? all - first : MOST_ROWS;
        const Layer *layer = layers;
        for (int s = 0; s < count; s++) take_in(powers + (first + s) * INPUTS, floor, wide + s * (INPUTS + 1));
        way->floats(layer, wide, count, UNRECTIFIED, stream[KEPT]);
        for (int block = 0; block < blocks; block++) {
            memcpy(stream, past[block], sizeof past[block]);
            memcpy(past[block], stream + count, sizeof past[block]);
            for (int s = 0; s < count; s++) {
                for (int i = 0; i < WIDTH; i++) {
                    float sum = 0;
                    for (int tap = 0; tap < TAPS; tap++) sum += stream[s + tap][i] * taps[block][tap][i];
                    mixed[s][i] = sum;
                }
                normalise(mixed[s]);
            }
            apply(way, layer = next_layer(layer), mixed[0], count, 0, wide);
            apply(way, layer = next_layer(layer), wide, count, UNRECTIFIED, mixed[0]);
            for (int s = 0; s < count; s++)
                for (int i = 0; i < WIDTH; i++) mixed[s][i] += stream[KEPT - delays[block] + s][i];
            memcpy(stream[KEPT], mixed, count * sizeof mixed[0]);
        }
        for (int s = 0; s < count; s++) normalise(mixed[s]);
        float *frames = stream[0]; /* Two for each step. */
        way->floats(layer = next_layer(layer), mixed[0], count, UNRECTIFIED, frames);
        way->floats(layer = next_layer(layer), frames, 2 * count, UNRECTIFIED, embedding + 2 * first * EMBEDDING);
        way->floats(next_layer(layer), frames, 2 * count, UNRECTIFIED, wide);
        for (int f = 0; f < 2 * count; f++) softmax(wide + f * PADDED, parts + (2 * first + f) * PARTS);
    }
}
