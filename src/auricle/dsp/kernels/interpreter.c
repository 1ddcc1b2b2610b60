/* Extends a bounded beam of variants, frame by frame. See interpreter.py. */
#include <math.h>
#include <stdint.h>

enum { WIDTH = 24, ALIKE = 3, ROOT = 0, STRAY = -1, REST = -1, NOISE = -2, TRIE = 0, BIGRAMS = 1, ALL = 2 };

typedef struct { int32_t start, stop, syllable; float cost; } Guess;
typedef struct { float cost, own; int32_t node, last, step, tier, back; uint32_t history; } Variant;
typedef struct { float best, worst; int32_t count; Variant variants[WIDTH]; } Beam;
typedef struct { float beam, word, tiers[2], accept, noise, noise_start, gap, shorter, longer, no_nucleus, more_nuclei; } Rules;
typedef struct { float log_length, nuclei, opening, backoff; } Syllable;

/* Keeps a variant if it is among the best of its beam, and among the few best of those that will go on alike. */
static void offer(Beam *beam, const Variant *fresh, float margin) {
    if (beam->count && (fresh->cost > beam->best + margin || (beam->count == WIDTH && fresh->cost >= beam->worst))) return;
    Variant *worst = beam->variants, *worst_alike = 0, *place = 0;
    int alike = 0;
    for (Variant *held = beam->variants; held < beam->variants + beam->count && !place; held++) {
        if (held->cost > worst->cost) worst = held;
        if (held->node != fresh->node || held->last != fresh->last || (held->step == NOISE) != (fresh->step == NOISE)) continue;
        if (held->history == fresh->history) place = held;
        if (!alike++ || held->cost > worst_alike->cost) worst_alike = held;
    }
    if (!place) place = alike >= ALIKE ? worst_alike : beam->count == WIDTH ? worst : 0;
    if (place && place->cost <= fresh->cost) return;
    *(place ? place : beam->variants + beam->count++) = *fresh;
    if (beam->count == 1 || fresh->cost < beam->best) beam->best = fresh->cost;
    if (beam->count < WIDTH) return;
    beam->worst = fresh->cost;
    for (int at = 0; at < WIDTH; at++)
        if (beam->variants[at].cost > beam->worst) beam->worst = beam->variants[at].cost;
}

/* Where `syllable` is in a sorted row of `edges`, or -1. */
static int32_t find(const int32_t *rows, const int32_t *edges, int32_t row, int32_t syllable) {
    int32_t low = rows[row], high = rows[row + 1];
    while (low < high) {
        const int32_t middle = (low + high) / 2;
        if (edges[middle] < syllable) low = middle + 1; else high = middle;
    }
    return low < rows[row + 1] && edges[low] == syllable ? low : -1;
}

static uint32_t remember(uint32_t history, int32_t step) { return (history + (uint32_t)(step + 3)) * 2654435761u ^ history >> 15; }

/* What a guess costs beyond its sound: for its length, and for holding too few or too many vowel centres. */
static float unlikeliness(const Guess *guess, const Syllable *syllable, const int32_t *centres, const Rules *rules) {
    const float stretch = logf((float)(guess->stop - guess->start)) - syllable->log_length;
    const float extra = (float)(centres[guess->stop] - centres[guess->start]) - syllable->nuclei;
    return stretch * stretch * (stretch < 0 ? rules->shorter : rules->longer) +
           extra * (extra < 0 ? -rules->no_nucleus : rules->more_nuclei);
}

/* Extends the variants that end at frames `first` to `stop`. `centres` counts the vowel centres before each frame.
 * `totals` is scratch for one number a guess. */
void advance(Beam *beams, int64_t first, int64_t stop, const Guess *guesses, int64_t count, float *totals,
             const float *rests, const int32_t *centres, const Syllable *syllables, const int32_t *nodes,
             const int32_t *branches, const uint8_t *ends_word, const int32_t *rows, const int32_t *pairs,
             const float *pair_costs, const Rules *rules) {
    for (int64_t at = 0; at < count; at++)
        totals[at] = guesses[at].cost + unlikeliness(guesses + at, syllables + guesses[at].syllable, centres, rules);
    for (int64_t frame = first, low = 0, high = 0; frame < stop; frame++, low = high) {
        while (high < count && guesses[high].start == frame) high++;
        for (int slot = 0; slot < beams[frame].count; slot++) {
            const Variant from = beams[frame].variants[slot];
            if (from.cost > beams[frame].best + rules->beam) continue;
            const int32_t back = (int32_t)frame * WIDTH + slot, in_word = from.node > ROOT;

            /* The trie's candidates, then the bigrams', then all that are left, until one is accepted. */
            int accepted = 0;
            for (int tier = TRIE; tier <= ALL && !accepted; tier++) {
                const float toll = from.cost + (tier ? rules->tiers[tier - 1] : 0);
                if (toll > beams[frame].best + rules->beam) break;
                for (int64_t at = low, end; at < high; at = end) {
                    const int32_t syllable = guesses[at].syllable;
                    for (end = at + 1; end < high && guesses[end].syllable == syllable;) end++;
                    const int32_t branch = find(nodes, branches, in_word ? from.node : ROOT, syllable);
                    if ((branch >= 0) != (tier == TRIE)) continue;
                    const int32_t pair = from.last < 0 ? -1 : find(rows, pairs, from.last, syllable);
                    if (tier != TRIE && (pair >= 0) != (tier == BIGRAMS)) continue;
                    float cost = toll;
                    if (!in_word) {
                        const float unpaired = syllables[syllable].opening + (from.last < 0 ? 0 : syllables[from.last].backoff);
                        cost += rules->word + (pair >= 0 ? pair_costs[pair] : unpaired);
                    }
                    const int32_t node = branch < 0 ? STRAY : branch + 1;
                    const int goes_on = node == STRAY || nodes[node] < nodes[node + 1], ends = node != STRAY && ends_word[node];
                    const uint32_t history = remember(from.history, syllable);
                    for (; at < end; at++) {
                        Beam *beam = beams + guesses[at].stop;
                        accepted |= totals[at] <= rules->accept * (float)(guesses[at].stop - frame);
                        if (beam->count && cost + totals[at] > beam->best + rules->beam) continue;
                        Variant next = {cost + totals[at], guesses[at].cost, node, syllable, syllable, tier, back, history};
                        if (goes_on) offer(beam, &next, rules->beam);
                        next.node = ROOT;
                        if (ends) offer(beam, &next, rules->beam);
                    }
                }
            }

            /* A run of silence or of noise is one step, so it points back to where the run began. */
            Variant rest = {from.cost + rests[frame] + (in_word ? rules->gap : 0), 0, from.node, from.last, REST, TRIE,
                            from.step == REST && frame ? from.back : back, from.history};
            offer(beams + frame + 1, &rest, rules->beam);
            Variant noise = {from.cost + fminf(rules->noise, rests[frame] + rules->gap), 0, ROOT, -1, NOISE, TRIE, from.back, from.history};
            if (from.step != NOISE) {
                if (accepted) continue;
                noise.cost += rules->noise_start + (in_word ? rules->tiers[0] : 0);
                noise.back = back, noise.history = remember(from.history, NOISE);
            }
            offer(beams + frame + 1, &noise, rules->beam);
        }
    }
}
