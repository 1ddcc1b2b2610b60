/* Viterbi through a graph of phones, following only the nodes within a beam. See phone_graph.py. */
#include <math.h>
#include <stdint.h>

/* A score, and the sum of the marks on its path's arcs. In a traced search, `since` is the frame at which the path
 * entered the node. In any other, it is the number of the latest Contest that the path won, or 0. */
typedef struct { float score; int32_t since; int64_t mark; } Token;
/* In a traced search, the `since` of an offer is the node that made it. */
typedef struct { Token states[3], leaving, offer; } Node;
/* For one frame and node: the path that leaves it after the frame, and whence one entered it at the frame. */
typedef struct { float score; int32_t since, entered_from; } Trace;
/* Two paths reached a node at once. The loser's score and mark are given against the winner's. */
typedef struct { float behind; int32_t earlier; int64_t mark, moved_to; } Contest;

static const Token DEAD = {-INFINITY, 0, 0};

/* Which token wins is close to random, so it is chosen by address: that compiles without a branch. */
static inline Token best_of(const Token *a, const Token *b, const Token *skipping, float skip, float fit) {
    float score = a->score, skipped = skipping->score + skip;
    const Token *from = b->score > score ? b : a;
    score = b->score > score ? b->score : score;
    from = skipped > score ? skipping : from;
    score = skipped > score ? skipped : score;
    return (Token){score + fit, from->since, from->mark};
}

/* One frame of a node. A pause uses its last state alone; a phone may skip a state at a price. */
static inline float advance(Node *node, const float *fits, int pause, float skip, int32_t since) {
    Token entering = {node->offer.score, since, node->offer.mark}, *s = node->states;
    node->offer.score = -INFINITY;
    if (pause) {
        node->leaving = s[2] = best_of(s + 2, &entering, &DEAD, 0, fits[0]);
        return s[2].score;
    }
    s[2] = best_of(s + 2, s + 1, s, skip, fits[2]);
    s[1] = best_of(s + 1, s, &entering, skip, fits[1]);
    s[0] = best_of(s, &entering, &DEAD, 0, fits[0]);
    node->leaving = best_of(s + 2, &DEAD, s + 1, skip, 0);
    float best = s[0].score > s[1].score ? s[0].score : s[1].score;
    return best > s[2].score ? best : s[2].score;
}

/* Forget the contests of paths that have died, and close up the rest. Returns the number of the next contest. */
static int64_t compact(Contest *contests, int64_t count, Node *nodes, const int32_t *live, int64_t alive) {
    for (int64_t c = 0; c < count; c++) contests[c].moved_to = 0;
    for (int64_t at = 0; at < alive; at++)
        for (int s = 0; s < 3; s++) contests[nodes[live[at]].states[s].since].moved_to = 1;
    for (int64_t c = count - 1; c > 0; c--)
        if (contests[c].moved_to) contests[contests[c].earlier].moved_to = 1;
    int64_t kept = 1;
    contests[0].moved_to = 0;
    for (int64_t c = 1; c < count; c++) {
        if (!contests[c].moved_to) continue;
        contests[c].moved_to = kept;
        contests[kept].behind = contests[c].behind;
        contests[kept].mark = contests[c].mark;
        contests[kept++].earlier = (int32_t)contests[contests[c].earlier].moved_to;
    }
    for (int64_t at = 0; at < alive; at++) {
        Node *node = nodes + live[at];
        for (int s = 0; s < 3; s++) node->states[s].since = (int32_t)contests[node->states[s].since].moved_to;
        node->leaving.since = (int32_t)contests[node->leaving.since].moved_to;
        node->offer.since = 0;
    }
    return kept;
}

/* Node 0 is where every path stands before the first frame. `nodes`, `live` and `listed`, which is all zero, are
 * scratch. A node is set up only when a path reaches it, so the work follows the beam and not the graph.
 * Contests that are won by less than `within` are kept from number 1 on. Nearly all are on paths that soon die, so
 * they are cleared out whenever half of the `room` that was left has been used. */
void search(const float *fits, int64_t frames, int64_t width, int64_t pauses, const int32_t *columns,
            const int32_t *first_arcs, const int32_t *targets, const float *costs, const int64_t *marks,
            int64_t weighted, int64_t count, double skip, double beam, double margin, double cost,
            Node *nodes, int32_t *live, uint8_t *listed, float *ends, int64_t *end_marks, Trace *trace, int64_t traced,
            double within, Contest *contests, int64_t room, int32_t *end_contests) {
    const Node fresh = {{DEAD, DEAD, DEAD}, DEAD, DEAD};
    nodes[0] = fresh;
    nodes[0].states[2].score = nodes[0].leaving.score = 0;
    listed[0] = 1;
    live[0] = 0;
    int64_t alive = 1, contested = 1, crowded = room / 2;
    float floor = -INFINITY;
    for (int32_t frame = 0; frame < frames; frame++) {
        if (room && contested > crowded) {
            contested = compact(contests, contested, nodes, live, alive);
            crowded = (contested + room) / 2;
        }
        for (int64_t at = 0, before = alive; at < before; at++) {
            int32_t n = live[at];
            Token leaving = nodes[n].leaving;
            for (int32_t arc = first_arcs[n]; leaving.score > floor && arc < first_arcs[n + 1]; arc++) {
                int32_t target = targets[arc];
                float score = weighted ? leaving.score - costs[arc] : leaving.score;
                if (!listed[target]) listed[target] = 1, live[alive++] = target, nodes[target] = fresh;
                Token *held = &nodes[target].offer;
                Token other = {score, traced ? n : leaving.since, weighted ? leaving.mark + marks[arc] : 0};
                if (score > held->score) {
                    const Token beaten = *held;
                    *held = other, other = beaten;
                }
                if (contested < room && held->score - other.score < within && other.mark != held->mark) {
                    contests[contested] = (Contest){held->score - other.score, held->since, other.mark - held->mark, 0};
                    held->since = (int32_t)contested++;
                }
            }
        }
        float best = -INFINITY;
        for (int64_t at = 0; at < alive; at++) {
            int32_t n = live[at];
            Node *node = nodes + n;
            const int32_t since = traced ? frame : node->offer.since;
            ends[n] = advance(node, fits + frame * width + columns[n], columns[n] < pauses, (float)skip, since);
            best = ends[n] > best ? ends[n] : best;
            if (traced) trace[frame * count + n] = (Trace){node->leaving.score, node->leaving.since, node->offer.since};
        }
        floor = fmaxf(best - (float)beam, (float)(-margin - cost * frame));
        int64_t kept = 0;
        for (int64_t at = 0; at < alive; at++) {
            int32_t n = live[at];
            live[kept] = n;
            kept += listed[n] = ends[n] > floor;
        }
        alive = kept;
    }
    for (int64_t n = 0; n < count; n++) ends[n] = -INFINITY;
    for (int64_t at = 0; at < alive; at++) {
        ends[live[at]] = nodes[live[at]].leaving.score;
        end_marks[live[at]] = nodes[live[at]].leaving.mark;
        if (room) end_contests[live[at]] = nodes[live[at]].leaving.since;
    }
}
