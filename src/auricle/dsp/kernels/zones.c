/* Aligning zones to lexical entries. See zones.py. */
#include <stdint.h>

enum { EXTRA = -1, OUTSIDE = -2 };

typedef struct {
    const float *fits;
    const uint8_t *stable;
    int64_t zones, kinds, inside;
    float extra, unused;
} Heard;

static float larger(float a, float b) { return a > b ? a : b; }

/* Needleman-Wunsch over the stable zones. The row of an unstable zone repeats the row above. */
static void place_stable(const Heard *h, const int32_t *entry, int64_t length, float *table, int32_t *places) {
    int64_t width = length + 1, last = h->zones;
    for (int64_t s = 0; s < width; s++) table[s] = s * h->unused;
    for (int64_t z = 0; z < h->zones; z++) {
        const float *above = table + z * width, *fit = h->fits + z * h->kinds;
        float *row = table + (z + 1) * width;
        row[0] = h->inside || !h->stable[z] ? above[0] : above[0] + h->extra;
        for (int64_t s = 1; s < width; s++) {
            float best = larger(above[s - 1] + fit[entry[s - 1]], larger(above[s] + h->extra, row[s - 1] + h->unused));
            row[s] = h->stable[z] ? best : above[s];
        }
        places[z] = h->inside ? OUTSIDE : EXTRA;
    }
    for (int64_t z = h->zones; h->inside && z > 0; z--) {
        if (table[z * width + length] >= table[last * width + length]) last = z;
    }
    for (int64_t z = last, s = length; z > 0 && s > 0;) {
        const float *row = table + z * width, *above = row - width;
        if (!h->stable[z - 1]) z--;
        else if (row[s] == above[s - 1] + h->fits[(z - 1) * h->kinds + entry[s - 1]]) places[--z] = (int32_t)--s;
        else if (row[s] == above[s] + h->extra) places[--z] = EXTRA;
        else s--;
    }
}

/* Places the unstable zones, and sums every term. */
static float total(const Heard *h, const int32_t *entry, int64_t length, int32_t *places) {
    float score = 0;
    int64_t left = -1;
    for (int64_t z = 0; z < h->zones; z++) {
        const float *fit = h->fits + z * h->kinds;
        if (!h->stable[z]) {
            int64_t next = z + 1;
            while (next < h->zones && !(h->stable[next] && places[next] >= 0)) next++;
            if (h->inside && (left < 0 ? next > z + 1 : next == h->zones && places[z - 1] != left)) continue;
            int64_t right = next < h->zones ? places[next] : length - 1, best = left < 0 ? 0 : left;
            for (int64_t s = best + 1; s <= right; s++) {
                if (fit[entry[s]] > fit[entry[best]]) best = s;
            }
            places[z] = (int32_t)best;
        } else if (places[z] >= 0) {
            left = places[z];
        }
        score += places[z] >= 0 ? fit[entry[places[z]]] : places[z] == EXTRA ? h->extra : 0;
    }
    for (int64_t s = 0; s < length; s++) {
        int64_t z = 0;
        while (z < h->zones && places[z] != s) z++;
        if (z == h->zones) score += h->unused;
    }
    return score;
}

void align_zones(const float *fits, const uint8_t *stable, int64_t zones, int64_t kinds, const int32_t *segments,
                 const int32_t *bounds, const int32_t *chosen, int64_t count, double extra, double unused,
                 int64_t inside, float *table, float *scores, int32_t *places) {
    const Heard heard = {fits, stable, zones, kinds, inside, (float)extra, (float)unused};
    for (int64_t n = 0; n < count; n++) {
        const int32_t *entry = segments + bounds[chosen[n]];
        int64_t length = bounds[chosen[n] + 1] - bounds[chosen[n]];
        place_stable(&heard, entry, length, table, places);
        scores[n] = total(&heard, entry, length, places);
    }
}
