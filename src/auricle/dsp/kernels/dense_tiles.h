/* The products of one way of dense.h, which includes this file once for each. A tile is up to ROWS rows by PANEL
 * columns, whose sums stay in registers of LANES numbers. */
#define JOINED(way, name) way##_##name
#define NAMED(way, name) JOINED(way, name)
#define OWN(name) NAMED(WAY, name)
#define VECTORS (PANEL / LANES)
#define EACH_ROW _Pragma("GCC unroll 8") for (int r = 0; r < count; r++)
#define EACH_VECTOR _Pragma("GCC unroll 4") for (int v = 0; v < VECTORS; v++)
/* Every size of tile gets code of its own, since only a constant `count` keeps the sums out of memory. */
#define EACH_TILE                                                  \
    for (int column = 0; column < layer->width; column += PANEL)   \
        for (int first = 0; first < all; first += ROWS)            \
            _Pragma("GCC unroll 8") for (int count = 1; count <= ROWS; count++) \
                if (count == (all - first < ROWS ? all - first : ROWS))

typedef int32_t OWN(Ints) __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef float OWN(Floats) __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

TARGET INLINED void OWN(store)(float *out, OWN(Floats) values, float least) {
    const OWN(Floats) floor = (OWN(Floats)){0} + least;
    const OWN(Ints) is_over = values > floor;
    *(OWN(Ints) *)out = ((OWN(Ints))values & is_over) | ((OWN(Ints))floor & ~is_over);
}

TARGET INLINED void OWN(byte_tile)(const Layer *layer, int column, const Row *rows, const int count, int tap_stride,
                                   float least, float *out) {
    const int64_t taps = layer->taps, run = layer->run, width = layer->width;
    const OWN(Ints) *weights = (const OWN(Ints) *)((const int8_t *)weights_of(layer) + column * taps * run);
    OWN(Ints) sums[ROWS][VECTORS];
    EACH_ROW EACH_VECTOR sums[r][v] = ((const OWN(Ints) *)(sums_of(layer) + column))[v] * (FLIP - rows[r].zero);
    for (int64_t tap = 0; tap < taps; tap++)
        for (int64_t at = tap * tap_stride; at < tap * tap_stride + run; at += QUAD, weights += VECTORS) EACH_ROW {
            int32_t four;
            memcpy(&four, rows[r].bytes + at, QUAD);
            const OWN(Ints) spread = (OWN(Ints)){0} + four;
            EACH_VECTOR sums[r][v] = (OWN(Ints))DOT(sums[r][v], weights[v], spread);
        }
    EACH_ROW EACH_VECTOR {
        const OWN(Floats) scales = ((const OWN(Floats) *)(scales_of(layer) + column))[v] * rows[r].scale;
        const OWN(Floats) values = __builtin_convertvector(sums[r][v], OWN(Floats)) * scales;
        OWN(store)(out + r * width + column + v * LANES, values + ((const OWN(Floats) *)(bias_of(layer) + column))[v], least);
    }
}

TARGET INLINED void OWN(float_tile)(const Layer *layer, int column, const float *rows, const int count, float least,
                                    float *out) {
    const int64_t run = layer->run, width = layer->width;
    const OWN(Floats) *weights = (const OWN(Floats) *)((const float *)weights_of(layer) + column * run);
    OWN(Floats) sums[ROWS][VECTORS];
    EACH_ROW EACH_VECTOR sums[r][v] = ((const OWN(Floats) *)(bias_of(layer) + column))[v];
    for (int64_t at = 0; at < run; at++, weights += VECTORS) EACH_ROW EACH_VECTOR sums[r][v] += weights[v] * rows[r * run + at];
    EACH_ROW EACH_VECTOR OWN(store)(out + r * width + column + v * LANES, sums[r][v], least);
}

TARGET static void OWN(bytes)(const Layer *layer, const Row *rows, int all, int tap_stride, float least, float *out) {
    EACH_TILE OWN(byte_tile)(layer, column, rows + first, count, tap_stride, least, out + first * layer->width);
}

TARGET static void OWN(floats)(const Layer *layer, const float *rows, int all, float least, float *out) {
    EACH_TILE OWN(float_tile)(layer, column, rows + first * layer->run, count, least, out + first * layer->width);
}

static const Products WAY = {OWN(bytes), OWN(floats)};

#undef WAY
#undef TARGET
#undef LANES
#undef ROWS
#undef DOT
