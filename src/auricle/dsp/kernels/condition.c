/* Interleaved channels to one clean channel. See condition.py. */
#include <math.h>

#include "vector.h"

enum { TILE = 256, REACH = 4, CLICK = 6, LANES = VECTOR_BYTES / sizeof(double) };

typedef double Outputs __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(double))));
#define AT(address) (*(Outputs *)(address))

typedef struct {
    double last, out, started;  /* the filter that removes the offset */
    double treble, bass, energy;  /* two low-passes, and the energy between them since the last choice */
    double level;  /* that band's power */
    double latest[CLICK];  /* the same, unsmoothed, in each of the last periods */
    double held, low, high;  /* what it holds for longer than a click: now, before the present rise, and at its top */
    double rising, age;  /* whether a rise is under way; choices since the level last turned */
    double weight, swells;  /* the weight of its recent swells, and how many it has ever had, up to PROVEN */
    double since, spacing, pulsing;  /* choices since the last rise began, and before that; whether the two were alike */
} Channel;

typedef struct { double pole, treble, bass, smoothing, decay, memory; } Tuning;

static const double LOUDEST = 4.0;  /* times full scale */
static const double FAINTEST = 1e-12;  /* below this a decaying value is zero, and never a slow denormal */

/* Powers, and ratios of powers. */
static const double DEAD = 5e-10;  /* -93 dB: a little over 16-bit dither */
static const double ROOM = 3e-7;  /* -65 dB: a quiet room on a usual microphone */
static const double TURN = 2.5;  /* 4 dB: more than the ripple of a buzz or a hiss */
static const double DEEPEST = 1e4;  /* 40 dB: a swell gains no more weight by standing out further */
static const double RINGING = 0.01;  /* -20 dB: the filters ring on after a click, more faintly than this */
static const double TAKEOVER = 2, PROVEN_TAKEOVER = 30;
static const double PROVEN = 3;  /* swells; a plug's pop makes fewer */
static const double STEADY = 0.03;  /* A machine's pulses keep their spacing within this share, or one period. */

static double flushed(double value) { return fabs(value) < FAINTEST * FAINTEST ? 0 : value; }

/* Weigh the present rise by its power and by how far it stands out, so that a hum's beating counts for little. One
 * that keeps time with those before it may be interference, and has its power alone. */
static double weigh_rise(const Channel *c) {
    double depth = c->pulsing ? 1 : c->high / (c->low + DEAD);
    return c->high * (depth < DEEPEST ? depth : DEEPEST);
}

/* Take in one period's energy, and note the rises and falls of the level. */
static void track(Channel *c, int64_t period, const Tuning *tuning) {
    double least = c->energy / period;
    for (int i = CLICK - 1; i; i--) least = fmin(least, c->latest[i] = c->latest[i - 1]);
    c->latest[0] = c->energy / period;
    c->level = flushed(c->level + tuning->smoothing * (c->latest[0] - c->level));
    c->held = flushed(c->held + tuning->smoothing * (least - c->held));
    c->weight = flushed(c->weight * tuning->decay);
    c->treble = flushed(c->treble), c->bass = flushed(c->bass), c->energy = 0, c->since++;
    if (c->rising) {
        if (c->held > c->high) c->high = c->held;
        if (c->held * TURN < c->high) {
            if (weigh_rise(c) > c->weight || c->pulsing) c->weight = weigh_rise(c);
            if (c->swells < PROVEN && !c->pulsing) c->swells++;
            c->rising = c->age = 0, c->low = c->held;
        }
    } else if (c->held > TURN * (c->low + DEAD) && c->held > RINGING * c->level) {
        c->pulsing = fabs(c->since - c->spacing) <= 1 + STEADY * c->spacing;
        c->rising = 1, c->age = 0, c->high = c->held, c->spacing = c->since, c->since = 0;
    } else if (c->held < c->low) {
        c->low = c->held;
    }
    if (++c->age == tuning->memory) c->rising = c->weight = 0, c->low = c->held;  /* It has become the background. */
}

/* A rise that has yet to fall may be a buzz coming on, so it counts only on a proven channel, or if `any_rise`. */
static double claim(const Channel *c, int any_rise) {
    double rise = c->rising && (any_rise || c->swells == PROVEN) ? weigh_rise(c) : 0;
    return rise > c->weight ? rise : c->weight;
}

/* Say how far a steady channel is from a quiet room's level. A dead one is further than any that is not. */
static double oddness(const Channel *c) {
    if (c->level < DEAD) return 1 / (c->level + FAINTEST * FAINTEST);
    return c->level > ROOM ? c->level / ROOM : ROOM / c->level;
}

static int64_t choose(const Channel *channels, int64_t count, int64_t heard) {
    const Channel *now = &channels[heard];
    int any_rise = now->level < DEAD || (now->swells < PROVEN && (!now->weight || now->pulsing));
    double best = TAKEOVER * claim(now, 1);
    for (int64_t c = 0; c < count; c++) {
        if (claim(&channels[c], any_rise) > best) best = claim(&channels[c], any_rise), heard = c;
    }
    if (best) return heard;
    for (int64_t c = 0; c < count; c++) {  /* Nothing is happening anywhere. */
        int proven = channels[c].swells == PROVEN, heard_proven = channels[heard].swells == PROVEN;
        double margin = proven ? PROVEN_TAKEOVER : TAKEOVER;
        if (proven == heard_proven ? oddness(&channels[c]) * margin < oddness(&channels[heard]) : proven) heard = c;
    }
    return heard;
}

/* Filter `span` samples that lie `stride` apart. Only the channel being heard has an `out`. */
static inline void filter(Channel *c, const float *in, int64_t span, int64_t stride, const Tuning *tuning, int measure,
                          float *out) {
    double last = c->last, now = c->out, treble = c->treble, bass = c->bass, energy = c->energy;
    int started = c->started != 0;
    for (int64_t i = 0; i < span; i++) {
        double sample = in[i * stride];
        if (__builtin_expect(!(fabs(sample) <= LOUDEST) || !started, 0)) {
            int good = isfinite(sample);
            sample = !good ? last : fabs(sample) > LOUDEST ? copysign(LOUDEST, sample) : sample;
            if (good && !started) last = sample, started = 1;
        }
        now = sample - last + tuning->pole * now;
        if (__builtin_expect_with_probability(fabs(now) < FAINTEST, 0, 1.0)) now = 0;  /* A blend is slower. */
        last = sample;
        if (out) out[i] = (float)now;
        if (measure) {
            treble = tuning->treble * treble + (1 - tuning->treble) * now;
            bass = tuning->bass * bass + (1 - tuning->bass) * now;
            energy += (treble - bass) * (treble - bass);
        }
    }
    c->last = last, c->out = now, c->treble = treble, c->bass = bass, c->energy = energy, c->started = started;
}

/* Filter TILE samples of a mono stream, unless one is too loud or no number, or the output falls to nothing.
 * Each output waits for the one before. With twice REACH steps written out it waits only for one that far back,
 * so that vectors of them can be computed side by side. The output before the tile enters with its first step. */
INLINED int filter_tile(Channel *c, const float *restrict in, double pole, float *restrict out) {
    double steps[REACH + TILE], sums[TILE];
    for (int i = 0; i < REACH; i++) steps[i] = 0;
    for (int i = 0; i < TILE; i++) sums[i] = in[i];
    steps[REACH] = sums[0] - c->last + pole * c->out;
    for (int i = 1; i < TILE; i++) steps[REACH + i] = sums[i] - sums[i - 1];
    const double p2 = pole * pole, p3 = p2 * pole, p4 = p2 * p2;
    for (int lane = 0; lane < REACH; lane += LANES) {
        Outputs now = {0}, before = {0}, earlier_steps = {0};
        for (int i = lane; i < TILE; i += REACH) {
            const double *at = steps + REACH + i;
            const Outputs own_steps = (AT(at) + pole * AT(at - 1)) + (p2 * AT(at - 2) + p3 * AT(at - 3));
            const Outputs next = own_steps + p4 * earlier_steps + p4 * p4 * before;
            before = now, earlier_steps = own_steps, AT(sums + i) = now = next;
        }
    }
    int odd = 0;
    for (int i = 0; i < TILE; i++) {
        out[i] = (float)sums[i];
        odd |= !(fabsf(in[i]) <= (float)LOUDEST) | (fabsf(out[i]) < 2 * (float)FAINTEST);
    }
    if (!odd) c->last = in[TILE - 1], c->out = sums[TILE - 1];
    return !odd;
}

VECTORISED static void filter_mono(Channel *c, const float *in, int64_t frames, const Tuning *tuning, float *out) {
    for (int64_t done = 0; done < frames; done += TILE) {
        const int64_t span = frames - done < TILE ? frames - done : TILE;
        if (span < TILE || !c->started || !filter_tile(c, in + done, tuning->pole, out + done))
            filter(c, in + done, span, 1, tuning, 0, out + done);
    }
}

/* `place` holds the channel being heard and the frames since it was last chosen. `period` 0 never chooses. */
void condition(const float *in, int64_t frames, int64_t count, int64_t period, const Tuning *tuning, Channel *channels,
               int64_t *place, float *out) {
    if (!period) {
        if (count == 1) filter_mono(channels, in, frames, tuning, out);
        else filter(&channels[place[0]], in + place[0], frames, count, tuning, 0, out);
        return;
    }
    for (int64_t done = 0; done < frames;) {
        int64_t span = frames - done < period - place[1] ? frames - done : period - place[1];
        for (int64_t c = 0; c < count; c++) {
            filter(&channels[c], in + done * count + c, span, count, tuning, 1, c == place[0] ? out + done : 0);
        }
        done += span;
        if ((place[1] += span) == period) {
            place[1] = 0;
            for (int64_t c = 0; c < count; c++) track(&channels[c], period, tuning);
            place[0] = choose(channels, count, place[0]);
        }
    }
}
