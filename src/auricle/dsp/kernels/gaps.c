/* Short gaps in a stream of mel spectra, filled with the frames before them. See gaps.py. */
#include "elementary.h"

enum { BANDS = 64, LOWEST = 8, KEPT = 5 };

/* The frame just before a gap is cut short, so the four before that are played to and fro. */
static const int AGES[] = {2, 3, 4, 5, 4, 3};

/* `recent` is a ring of the last KEPT frames that were no gap. `counts` holds how many there were in all, and the
 * length of the present gap. The lowest bands are not judged, since a removed offset dies away in them. */
VECTORISED void bridge(float *restrict mels, int64_t frames, double silence, int64_t longest, float *restrict recent,
                       int64_t *restrict counts) {
    for (int64_t f = 0; f < frames; f++, mels += BANDS) {
        if (total_of(mels + LOWEST, BANDS - LOWEST) >= (float)silence * (BANDS - LOWEST)) {
            memcpy(recent + counts[0]++ % KEPT * BANDS, mels, sizeof(float[BANDS]));
            counts[1] = 0;
        } else if (counts[0] >= KEPT && counts[1] < longest) {
            memcpy(mels, recent + (counts[0] - AGES[counts[1]++ % 6]) % KEPT * BANDS, sizeof(float[BANDS]));
        } else {
            counts[0] = 0;  /* The sound has really stopped, and what came before it is stale. */
        }
    }
}
