/* Interleaved channels to one clean channel. See condition.py. */
#include <math.h>
#include <stdint.h>

typedef struct { double last, out, energy, started; } Channel;

static const double LOUDEST = 4.0;  /* times full scale */
static const double FAINTEST = 1e-12;  /* below this a decaying value is zero, and never a slow denormal */

/* `place` holds the channel being heard and the frames since it was last chosen. `period` 0 never chooses. */
void condition(const float *in, int64_t frames, int64_t count, double pole, int64_t period, double decay,
               Channel *channels, int64_t *place, float *out) {
    for (int64_t done = 0; done < frames;) {
        int64_t span = frames - done;
        if (period && span > period - place[1]) span = period - place[1];
        for (int64_t c = 0; c < count; c++) {
            Channel state = channels[c];
            for (int64_t i = done; i < done + span; i++) {
                double sample = in[i * count + c];
                if (!(fabs(sample) <= LOUDEST)) sample = isfinite(sample) ? copysign(LOUDEST, sample) : NAN;
                if (isnan(sample)) sample = state.last;
                else if (!state.started) state.last = sample, state.started = 1;
                state.out = sample - state.last + pole * state.out;
                if (fabs(state.out) < FAINTEST) state.out = 0;
                state.last = sample;
                state.energy += state.out * state.out;
                if (c == place[0]) out[i] = (float)state.out;
            }
            channels[c] = state;
        }
        done += span;
        if (period && (place[1] += span) == period) {
            place[1] = 0;
            for (int64_t c = 0; c < count; c++) {
                channels[c].energy = channels[c].energy > FAINTEST * FAINTEST ? channels[c].energy * decay : 0;
            }
            for (int64_t c = 0; c < count; c++) {
                if (channels[c].energy > 2 * channels[place[0]].energy) place[0] = c;
            }
        }
    }
}
