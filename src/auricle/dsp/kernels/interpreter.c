/* Extends a bounded beam of variants, frame by frame. See interpreter.py. */
#include <math.h>
#include <stdint.h>

enum { WIDTH = 16, ALIKE = 4, ROOT = 0, STRAY = -1, REST = -1, NOISE = -2, TRIE = 0, BIGRAMS = 1, ALL = 2 };

typedef struct { int32_t start, stop, syllable; float cost; } Guess;
typedef struct { int32_t stop, syllable; float own, total; } Candidate;
typedef struct { float cost, own; int32_t node, last, step, tier, back; uint32_t history, kinds; } Variant;
typedef struct { float limit; int32_t count; Variant variants[WIDTH]; } Beam; /* Sorted; no offer over `limit` counts. */
typedef struct { float log_length, nuclei, opening, backoff; } Syllable;
typedef struct {
    float beam, word, tiers[2], accept, noise, noise_start, gap, shorter, longer, no_nucleus, more_nuclei, change;
} Rules;
typedef struct {
    const Syllable *syllables;
    const int32_t *nodes, *branches;
    const uint8_t *ends_word;
    const int32_t *rows, *pairs;
    const float *pair_costs;
} Grammar;

/* Keeps a variant if it is among the best of its beam, and among the few best at its node of the trie. */
static void offer(Beam *beam, Variant fresh, float margin) {
    if (fresh.cost >= beam->limit) return;
    Variant *held = beam->variants;
    int at = 0;
    for (int alike = 0; at < beam->count; at++) {
        if (held[at].node != fresh.node || (held[at].step == NOISE) != (fresh.step == NOISE)) continue;
        if (held[at].history == fresh.history || ++alike == (fresh.node == ROOT && fresh.step != NOISE ? ALIKE : 2)) break;
    }
    if (at == WIDTH) at--;
    if (at == beam->count) beam->count++;
    else if (held[at].cost <= fresh.cost) return;
    for (; at && held[at - 1].cost > fresh.cost; at--) held[at] = held[at - 1];
    held[at] = fresh;
    beam->limit = held[0].cost + margin;
    if (beam->count == WIDTH && held[WIDTH - 1].cost < beam->limit) beam->limit = held[WIDTH - 1].cost;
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

static uint32_t remember(uint32_t history, int32_t step) {
    return (history + (uint32_t)(step + 3)) * 2654435761u ^ history >> 15;
}

/* What a guess costs beyond its sound: for its length, and for holding too few or too many vowel centres. */
static float unlikeliness(const Guess *guess, const Syllable *syllable, const int32_t *centres, const Rules *rules) {
    const float stretch = logf((float)(guess->stop - guess->start)) - syllable->log_length;
    const float extra = (float)(centres[guess->stop] - centres[guess->start]) - syllable->nuclei;
    return stretch * stretch * (stretch < 0 ? rules->shorter : rules->longer) +
           extra * (extra < 0 ? -rules->no_nucleus : rules->more_nuclei);
}

static int acceptable(const Candidate *candidate, int64_t frame, const Rules *rules) {
    return candidate->total <= rules->accept * (float)(candidate->stop - frame);
}

/* Extends one variant by those candidates that belong to `tier`. Returns whether any of them was acceptable. */
static int try_tier(Beam *beams, int64_t frame, int slot, int tier, const Candidate *at, const Candidate *end,
                    const Grammar *grammar, const Rules *rules) {
    const Variant from = beams[frame].variants[slot];
    const int in_word = from.node > ROOT;
    const float toll = from.cost + (tier ? rules->tiers[tier - 1] : 0);
    int accepted = 0;
    while (at < end) {
        const Candidate *first = at;
        const int32_t syllable = at->syllable;
        int useful = 0, fits = 0;
        for (; at < end && at->syllable == syllable; at++)
            useful |= toll + at->total < beams[at->stop].limit, fits |= acceptable(at, frame, rules);
        if (!useful && !fits) continue;
        const int32_t branch = find(grammar->nodes, grammar->branches, in_word ? from.node : ROOT, syllable);
        if ((branch >= 0) != (tier == TRIE)) continue;
        const int32_t pair = from.last < 0 ? -1 : find(grammar->rows, grammar->pairs, from.last, syllable);
        if (tier != TRIE && (pair >= 0) != (tier == BIGRAMS)) continue;
        accepted |= fits;

        float cost = toll;
        if (!in_word && pair >= 0) cost += rules->word + grammar->pair_costs[pair];
        else if (!in_word)
            cost += rules->word + grammar->syllables[syllable].opening +
                    (from.last < 0 ? 0 : grammar->syllables[from.last].backoff);
        const int32_t node = branch < 0 ? STRAY : branch + 1, back = (int32_t)frame * WIDTH + slot;
        const int goes_on = node == STRAY || grammar->nodes[node] < grammar->nodes[node + 1];
        const uint32_t ends = node == STRAY ? 0 : grammar->ends_word[node], shared = ends & from.kinds;
        for (const Candidate *one = first; one < at; one++) {
            if (cost + one->total >= beams[one->stop].limit) continue;
            Variant next = {cost + one->total, one->own, node, syllable, syllable, tier, back,
                            remember(from.history, syllable), from.kinds};
            if (goes_on) offer(beams + one->stop, next, rules->beam);
            next.node = ROOT, next.kinds = shared ? shared : ends, next.cost += shared ? 0 : rules->change;
            if (ends) offer(beams + one->stop, next, rules->beam);
        }
    }
    return accepted;
}

/* Extends one variant by a frame of silence and, if it found no syllable, by one of noise.
 * A run of either is one step, so it points back to where the run began. */
static void pass_frame(Beam *beams, int64_t frame, int slot, int accepted, float rest_cost, const Rules *rules) {
    const Variant from = beams[frame].variants[slot];
    const int32_t back = (int32_t)frame * WIDTH + slot, in_word = from.node > ROOT;
    const Variant rest = {from.cost + rest_cost + (in_word ? rules->gap : 0), 0, from.node, from.last, REST, TRIE,
                          from.step == REST && frame ? from.back : back, from.history, from.kinds};
    offer(beams + frame + 1, rest, rules->beam);
    Variant noise = {from.cost + fminf(rules->noise, rest_cost + rules->gap), 0, ROOT, -1, NOISE, TRIE,
                     from.back, from.history, from.kinds};
    if (from.step != NOISE) {
        if (accepted) return;
        noise.cost += rules->noise_start + (in_word ? rules->tiers[0] : 0);
        noise.back = back, noise.history = remember(from.history, NOISE);
    }
    offer(beams + frame + 1, noise, rules->beam);
}

/* Extends the variants that end at frames `first` to `stop`. `centres` counts the vowel centres before each frame.
 * `candidates` is scratch, as large as `guesses`. */
void advance(Beam *beams, int64_t first, int64_t stop, const Guess *guesses, int64_t count, Candidate *candidates,
             const float *rests, const int32_t *centres, const Syllable *syllables, const int32_t *nodes,
             const int32_t *branches, const uint8_t *ends_word, const int32_t *rows, const int32_t *pairs,
             const float *pair_costs, const Rules *rules) {
    const Grammar grammar = {syllables, nodes, branches, ends_word, rows, pairs, pair_costs};
    const Guess *guess = guesses;
    for (int64_t frame = first; frame < stop; frame++) {
        const Beam *here = beams + frame;
        /* Few guesses could carry even the best variant into a beam ahead. `reach` is the worst that any could carry. */
        Candidate *end = candidates;
        float reach = -INFINITY;
        for (; guess < guesses + count && guess->start == frame; guess++) {
            const float limit = beams[guess->stop].limit;
            *end = (Candidate){guess->stop, guess->syllable, guess->cost, guess->cost};
            if (here->variants[0].cost + guess->cost >= limit) continue;
            end->total += unlikeliness(guess, syllables + guess->syllable, centres, rules);
            if (here->variants[0].cost + end->total >= limit) continue;
            reach = limit - end->total > reach ? limit - end->total : reach;
            end++;
        }
        for (int slot = 0; slot < here->count && here->variants[slot].cost <= here->limit; slot++) {
            int accepted = 0;
            for (int tier = TRIE; tier <= ALL && !accepted; tier++)
                if (here->variants[slot].cost + (tier ? rules->tiers[tier - 1] : 0) < reach)
                    accepted = try_tier(beams, frame, slot, tier, candidates, end, &grammar, rules);
            pass_frame(beams, frame, slot, accepted, rests[frame], rules);
        }
    }
}
