/* Weighted SRA as the source states it: one edit-distance table for each reference, a cell at a time. */
#include <stdint.h>

float similarity(const uint8_t *codes, const float *weights, int64_t length, const uint8_t *their_codes,
                 const float *their_weights, int64_t their_length) {
    float row[length + 1], total;
    row[0] = 0;
    for (int64_t i = 0; i < length; i++) row[i + 1] = row[i] + weights[i];
    total = row[length];
    for (int64_t j = 0; j < their_length; j++) {
        const float theirs = their_weights[j];
        float diagonal = row[0], left = row[0] += theirs;
        total += theirs;
        for (int64_t i = 0; i < length; i++) {
            float gap = __builtin_fabsf(weights[i] - theirs);
            float best = diagonal + (codes[i] == their_codes[j] ? gap : weights[i] + theirs);
            diagonal = row[i + 1];
            best = diagonal + theirs < best ? diagonal + theirs : best;
            row[i + 1] = left = left + weights[i] < best ? left + weights[i] : best;
        }
    }
    return 1 - row[length] / total;
}
