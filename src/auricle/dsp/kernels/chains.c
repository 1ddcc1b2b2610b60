/* What each syllable costs from each frame on, at each of its lengths. See chains.py. */
#include <math.h>
#include <stdint.h>

typedef struct { int32_t start, stop, syllable; float cost; } Guess;
typedef struct { float stay, skip, beam, slack, second_share, second_gap; } Rules;

static inline float least(float one, float other) { return one < other ? one : other; }

/* Walks one chain from the first of `rows`, and enters what each length costs in `best` and `second`.
 * `cells` has two infinite cells before it. Returns the greatest length that reached the chain's end. */
static int64_t walk(const float *costs, int64_t rows, int64_t width, const int32_t *columns, int64_t states,
                    Rules rules, float *cells, float *best, float *second) {
    int64_t low = 0, high = states > 1, reached = 0;
    cells[0] = costs[columns[0]];
    cells[1] = high ? rules.skip + costs[columns[1]] : INFINITY;
    for (int64_t length = 1;; length++) {
        const float limit = rules.beam + rules.slack * (float)length;
        while (low <= high && cells[low] > limit) cells[low++] = INFINITY;
        if (low > high) return reached;
        while (cells[high] > limit) high--;
        cells[high + 1] = cells[high + 2] = INFINITY;
        if (high >= states - 2) {
            const float cost = least(cells[states - 1], cells[states - 2] + rules.skip);
            second[length] = least(second[length], cost > best[length] ? cost : best[length]);
            best[length] = least(best[length], cost);
            reached = length;
        }
        if (length == rows) return reached;
        costs += width;
        high = high + 2 < states ? high + 2 : states - 1;
        for (int64_t at = high; at >= low; at--)
            cells[at] = costs[columns[at]] + least(least(cells[at] + rules.stay, cells[at - 2] + rules.skip), cells[at - 1]);
    }
}

/* `costs` is (rows, width), and its first row is frame `first`. Row s of `syllables` holds the syllable's number, its
 * greatest length and the end of its chains; chain c is `columns[edges[c]:edges[c + 1]]`.
 * `scratch` holds 3 * (room + 4) numbers, where no chain and no length exceeds `room`. */
int64_t guess(const float *costs, int64_t rows, int64_t width, int64_t first, int64_t starts, const int32_t *syllables,
              int64_t count, const int32_t *edges, const int32_t *columns, const Rules *given, float *scratch,
              int64_t room, Guess *guesses, int64_t most_a_start) {
    float *cells = scratch + 2, *best = scratch + room + 4, *second = best + room + 4;
    int64_t found = 0;
    for (int64_t at = 0; at < 3 * (room + 4); at++) scratch[at] = INFINITY;
    Rules rules = *given;
    for (int64_t start = 0; start < starts;) {
        int64_t here = 0;
        for (int64_t at = 0, chain = 0; at < count; at++) {
            const int32_t *syllable = syllables + 3 * at;
            const int64_t longest = syllable[1] < rows - start ? syllable[1] : rows - start;
            int64_t reached = 0;
            for (; chain < syllable[2]; chain++) {
                const int64_t length = walk(costs + start * width, longest, width, columns + edges[chain],
                                            edges[chain + 1] - edges[chain], rules, cells, best, second);
                reached = length > reached ? length : reached;
            }
            for (int64_t length = 1; length <= reached; length++) {
                if (best[length] <= rules.beam + rules.slack * (float)length && here++ < most_a_start) {
                    const float gap = least(second[length] - best[length], rules.second_gap * (float)length);
                    guesses[found + here - 1] = (Guess){(int32_t)(first + start), (int32_t)(first + start + length),
                                                        syllable[0], best[length] + rules.second_share * gap};
                }
                best[length] = second[length] = INFINITY;
            }
        }
        if (here > most_a_start && rules.slack > 0.01f) { /* Too many fit: try this start again, more strictly. */
            rules.beam *= 0.7f, rules.slack *= 0.7f;
            continue;
        }
        found += here < most_a_start ? here : most_a_start;
        rules = *given;
        start++;
    }
    return found;
}
