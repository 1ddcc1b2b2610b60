/* The heaviest common subsequence of one string and each of many. See sra.py. */
#include "vector.h"

enum { LANES = 32 };

/* Takes one more letter of each lane's reference. `table` holds the best so far for each prefix of the query. */
VECTORISED static void advance(const uint8_t *restrict codes, const float *restrict weights, int64_t length,
                               const int32_t *restrict their_codes, const float *restrict their_weights,
                               float *restrict table) {
    float diagonal[LANES] = {0}, left[LANES] = {0};
    for (int64_t i = 0; i < length; i++, table += LANES) {
        const int32_t code = codes[i];
        const float weight = weights[i];
        for (int lane = 0; lane < LANES; lane++) {
            float shared = their_weights[lane] < weight ? their_weights[lane] : weight;
            float best = diagonal[lane] + (their_codes[lane] == code ? shared : 0), above = table[lane];
            best = best > above ? best : above;
            best = best > left[lane] ? best : left[lane];
            diagonal[lane] = above;
            table[lane] = left[lane] = best;
        }
    }
}

/* Reference r is `starts[r]` to `stops[r]` of the bank. `table` is scratch for LANES * length numbers; length > 0. */
void common_weights(const uint8_t *codes, const float *weights, int64_t length, const uint8_t *bank_codes,
                    const float *bank_weights, const int64_t *starts, const int64_t *stops, int64_t count,
                    float *table, float *common) {
    for (int64_t first = 0; first < count; first += LANES) {
        const int64_t lanes = count - first < LANES ? count - first : LANES;
        for (int64_t i = 0; i < length * LANES; i++) table[i] = 0;
        for (int64_t letter = 0, more = 1; more; letter++) {
            int32_t their_codes[LANES] = {0};
            float their_weights[LANES] = {0};  /* A reference that has ended goes on with letters of no weight. */
            more = 0;
            for (int64_t lane = 0; lane < lanes; lane++) {
                int64_t at = starts[first + lane] + letter;
                if (at >= stops[first + lane]) continue;
                their_codes[lane] = bank_codes[at], their_weights[lane] = bank_weights[at], more = 1;
            }
            if (more) advance(codes, weights, length, their_codes, their_weights, table);
        }
        for (int64_t lane = 0; lane < lanes; lane++) common[first + lane] = table[(length - 1) * LANES + lane];
    }
}
