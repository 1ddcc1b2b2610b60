/* Viterbi through a graph of phones, following only the nodes within a beam. See phone_graph.py. */
#include <math.h>
#include <stdint.h>

/* A score, and the frame at which its path entered the node. */
typedef struct { float score; int32_t since; } Token;
typedef struct { Token states[3], leaving; float offer; int32_t offered_by, listed; } Node;
/* For one frame and node: the path that leaves it after the frame, and whence one entered it at the frame. */
typedef struct { float score; int32_t since, entered_from; } Trace;

static const Token DEAD = {-INFINITY, 0};

static Token better(Token a, Token b) { return b.score > a.score ? b : a; }
static Token plus(Token token, float score) { return (Token){token.score + score, token.since}; }

/* One frame of a node. A pause uses its last state alone; a phone may skip a state at a price. */
static float advance(Node *node, const float *fits, int pause, float skip, int32_t frame) {
    Token entering = {node->offer, frame}, *s = node->states;
    node->offer = -INFINITY;
    if (pause) {
        node->leaving = s[2] = plus(better(s[2], entering), fits[0]);
        return s[2].score;
    }
    s[2] = plus(better(better(s[2], s[1]), plus(s[0], skip)), fits[2]);
    s[1] = plus(better(better(s[1], s[0]), plus(entering, skip)), fits[1]);
    s[0] = plus(better(s[0], entering), fits[0]);
    node->leaving = better(s[2], plus(s[1], skip));
    return better(better(s[0], s[1]), s[2]).score;
}

/* Node 0 is where every path stands before the first frame. `nodes` and `live` are scratch. */
void search(const float *fits, int64_t frames, int64_t width, int64_t pauses, const int32_t *columns,
            const int32_t *first_arcs, const int32_t *targets, int64_t count, double skip, double beam,
            Node *nodes, int32_t *live, float *ends, Trace *trace, int64_t traced) {
    for (int64_t n = 0; n < count; n++) nodes[n] = (Node){{DEAD, DEAD, DEAD}, DEAD, -INFINITY, 0, 0};
    nodes[0].states[2].score = nodes[0].leaving.score = 0;
    nodes[0].listed = 1;
    live[0] = 0;
    int64_t alive = 1;
    float floor = -INFINITY;
    for (int32_t frame = 0; frame < frames; frame++) {
        for (int64_t at = 0, before = alive; at < before; at++) {
            int32_t n = live[at];
            float score = nodes[n].leaving.score;
            for (int32_t arc = first_arcs[n]; score > floor && arc < first_arcs[n + 1]; arc++) {
                Node *next = nodes + targets[arc];
                if (score > next->offer) next->offer = score, next->offered_by = n;
                if (!next->listed) next->listed = 1, live[alive++] = targets[arc];
            }
        }
        float best = -INFINITY;
        for (int64_t at = 0; at < alive; at++) {
            int32_t n = live[at];
            Node *node = nodes + n;
            ends[n] = advance(node, fits + frame * width + columns[n], columns[n] < pauses, (float)skip, frame);
            if (ends[n] > best) best = ends[n];
            if (traced) trace[frame * count + n] = (Trace){node->leaving.score, node->leaving.since, node->offered_by};
        }
        floor = best - (float)beam;
        int64_t kept = 0;
        for (int64_t at = 0; at < alive; at++) {
            if (ends[live[at]] > floor) live[kept++] = live[at];
            else nodes[live[at]] = (Node){{DEAD, DEAD, DEAD}, DEAD, -INFINITY, 0, 0};
        }
        alive = kept;
    }
    for (int64_t n = 0; n < count; n++) ends[n] = nodes[n].leaving.score;
}
