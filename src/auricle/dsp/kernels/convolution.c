/* A stack of convolutions over a stream, one step at a time. See convolution.py. */
#include "dense.h"

enum { MOST_PLACES = 384, MOST_BYTES = 1 << 15 };

/* A layer takes `frames` new frames a step, of `bands` by `channels`, after `kept` old ones. Each output sees frames
 * that are `gap` apart. Outputs are `hop` frames and `band_hop` bands apart, and there are `places` in a frame. */
typedef struct {
    int64_t frames, kept, bands, channels, pad, gap, hop, band_hop, places, is_residual;
} Geometry;

/* The frames that a step sees are rounded to bytes together, so that their products can be added up. */
INLINED void convolve(const Products *way, const Layer *layer, const Geometry *at, const float *in, float *out) {
    const int size = at->bands * at->channels, margin = at->pad * at->channels, line = size + 2 * margin;
    const int frames = at->kept + at->frames;
    uint8_t bytes[MOST_BYTES + QUAD];
    Row rows[MOST_PLACES], *row = rows;
    const Row seen = row_for(range_of(in, frames * size), bytes);
    memset(bytes, seen.zero - FLIP, frames * line + QUAD); /* A run is filled up to whole quads, with weights of zero. */
    for (int f = 0; f < frames; f++) round_to_bytes(in + f * size, size, seen, bytes + f * line + margin);
    for (int first = 0; first < at->frames; first += at->hop)
        for (int place = 0; place < at->places; place++)
            *row++ = (Row){bytes + first * line + place * at->band_hop * at->channels, seen.scale, seen.zero};
    way->bytes(layer, rows, row - rows, at->gap * line, 0, out);
    if (at->is_residual)
        for (int i = 0; i < at->frames * size; i++) out[i] += in[at->kept * size + i];
}

/* `held` is, for each layer in turn, the room for its kept frames and its new ones. */
VECTORISED void convolve_all(const Layer *layers, const Geometry *geometry, int64_t count, float *held,
                             const float *frames, int64_t steps, float *out) {
    const Products *way = fastest_way();
    const Geometry *last = geometry + count - 1;
    for (int64_t step = 0; step < steps; step++) {
        const Layer *layer = layers;
        float *in = held;
        for (const Geometry *at = geometry; at <= last; at++, layer = next_layer(layer)) {
            const int64_t size = at->bands * at->channels, new = at->frames * size;
            float *next = in + at->kept * size + new;
            if (at == geometry) memcpy(next - new, frames + step * new, new * sizeof(float));
            convolve(way, layer, at, in, at == last ? out : next + at[1].kept * at[1].bands * at[1].channels);
            memmove(in, in + new, at->kept * size * sizeof(float));
            if (at == last) out += at->frames / at->hop * at->places * layer->width;
            in = next;
        }
    }
}

/* Folds `count` rows that lie `stride` apart: those of `sums` into their sum, and those of `peaks` into their peak. */
INLINED void fold(const float *sums, const float *peaks, int64_t count, int64_t stride, int64_t channels,
                  float *restrict sum, float *restrict peak) {
    memcpy(sum, sums, channels * sizeof(float)), memcpy(peak, peaks, channels * sizeof(float));
    for (int64_t at = stride; at < count * stride; at += stride)
        for (int64_t c = 0; c < channels; c++)
            sum[c] += sums[at + c], peak[c] = peaks[at + c] > peak[c] ? peaks[at + c] : peak[c];
}

/* `held` has the sums and then the peaks of each of the last `memory` steps, the latest last. */
VECTORISED void pool(const float *in, int64_t steps, int64_t rows, int64_t channels, float *held, int64_t memory,
                     float *out) {
    float *latest = held + (memory - 1) * 2 * channels;
    for (int64_t step = 0; step < steps; step++, in += rows * channels, out += 2 * channels) {
        memmove(held, held + 2 * channels, (latest - held) * sizeof(float));
        fold(in, in, rows, channels, channels, latest, latest + channels);
        fold(held, held + channels, memory, 2 * channels, channels, out, out + channels);
        for (int64_t c = 0; c < channels; c++) out[c] /= (float)(memory * rows);
    }
}
