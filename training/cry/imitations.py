"""Make the sounds that no recording in `train` has: a content baby, a music box and alarms.

`crying` marks the samples of `cry` that are its voice.
"""

import numpy as np

from auricle.dsp import RATE, Samples


def squeaking(cry: Samples, crying: Samples, rng: np.random.Generator) -> Samples:
    """Keep only a few short snatches of a cry, with breaths between them, as a baby that is content sounds."""
    length, voice = len(cry), cry[crying > 0]
    sound = np.resize(np.append(cry[crying == 0], 0), length) * rng.uniform(0, 0.6)
    at, sparseness = int(rng.uniform(0, 1) * RATE), rng.choice((1, 1, 4))
    while (size := int(rng.uniform(0.06, 0.24) * RATE)) + at + RATE // 2 < length:
        if rng.random() < 0.6:
            snatch = np.resize(voice[rng.integers(len(voice) - 1) :], size)
        else:
            size *= 2
            snatch = np.convolve(rng.standard_normal(size), rng.normal(0, 0.3, 8), "same") * voice.std()
        sound[at : at + size] += snatch * np.hanning(size) ** 0.5 * rng.uniform(0.4, 1.3)
        at += size + int(rng.uniform(0.3, 1.6) * sparseness * RATE)
    return np.asarray(sound, np.float32)


def giggling(cry: Samples, crying: Samples, rng: np.random.Generator) -> Samples:
    """Chop a cry into the quick, breathy pulses of laughter, since there is no baby's laughter to train on."""
    length, is_crying = len(cry), crying > 0
    pace_hz = rng.uniform(3, 7) * np.interp(np.arange(length), np.linspace(0, length, 20), rng.normal(1, 0.1, 20))
    beat = np.cumsum(pace_hz) / RATE
    within = np.minimum(1, beat % 1 / rng.uniform(0.25, 0.6))
    pulses = np.sin(np.pi * within ** rng.uniform(0.4, 1)).clip(0) ** 0.8  # Most begin abruptly, and die away.
    count, bout = int(beat[-1]) + 1, rng.integers(5, 12)
    in_bout = (np.arange(count) + rng.integers(bout)) % (bout + rng.integers(2, 9)) < bout
    pulses *= (rng.uniform(0.5, 1, count) * in_bout)[beat.astype(int)]
    # Each pulse has a little melody of its own.
    delay = rng.uniform(0, 0.012) * RATE / pace_hz * np.cos(2 * np.pi * (beat + rng.random()))
    voice = np.interp(np.arange(length) + delay, np.arange(length), np.resize(cry[is_crying], length))
    breath = rng.uniform(0, 0.25) * voice * rng.standard_normal(length)
    # The recording's own pauses go on underneath, and some bouts are parted by a gasp.
    pauses = np.resize(np.append(cry[~is_crying], 0), length)
    gasps = np.convolve((~in_bout & (rng.random(count) < 0.5))[beat.astype(int)], np.full(200, 0.005), "same")
    noise = np.convolve(rng.standard_normal(length), rng.normal(0, 0.1, 6), "same") * voice.std() * rng.uniform(0, 3)
    return np.asarray(voice * pulses + breath * np.roll(pulses, -200) + pauses + gasps * noise, np.float32)


def chuckling(cry: Samples, crying: Samples, rng: np.random.Generator) -> Samples:
    """Build bouts of "ha-ha-ha-haaa" from a cry's voice: even pulses that sink in pitch, and the last drawn out."""
    length, voice = len(cry), np.resize(cry[crying > 0], 8 * RATE)
    sound = np.resize(np.append(cry[crying == 0], 0), length + 4 * RATE) * rng.uniform(0, 0.6)
    at = int(rng.uniform(0, 0.8) * RATE)
    while at < length:
        period, share, count = RATE / rng.uniform(4, 7), rng.uniform(0.4, 0.7), rng.integers(3, 9)
        place, sinking, arch = rng.integers(4 * RATE), rng.uniform(0, 0.04), rng.uniform(0, 0.3)
        for number in range(count):
            size = int(period * share * rng.uniform(0.8, 1.2) * (rng.uniform(1, 4) if number == count - 1 else 1))
            through = np.linspace(0, 1, size)
            places = place + np.cumsum(2 ** (arch * (np.sin(np.pi * through**0.7) - 0.5) - sinking * number))
            pulse = np.interp(places, np.arange(len(voice)), voice) * np.sin(np.pi * through**0.6).clip(0) ** 0.6
            sound[at : at + size] += pulse * (voice.std() * rng.uniform(0.6, 1.2) * 0.92**number / (pulse.std() + 1e-6))
            at, place = at + size + int(period * (1 - share) * rng.uniform(0.8, 1.2)), place + rng.integers(size)
        at += int(rng.uniform(0.3, 2) * RATE)
    return np.asarray(sound[:length], np.float32)


def lullaby(rng: np.random.Generator, length: int) -> Samples:
    """Synthesise a music box, such as plays over a cot."""
    tune, time = np.zeros(length + 2 * RATE), np.arange(2 * RATE) / RATE
    key_hz, beat, decay = rng.uniform(250, 800), int(rng.uniform(0.2, 0.9) * RATE), rng.uniform(2, 6)
    partials = ((1, 1), (2, rng.random() ** 3), (rng.uniform(2.7, 4), rng.random() ** 3))
    for start in beat * rng.integers(length // beat, size=int(rng.uniform(1, 2) * length / beat)):
        hertz = key_hz * 2 ** (rng.choice([0, 2, 4, 5, 7, 9, 12, 14, 16, 19]) / 12)
        note = sum(gain * np.sin(2 * np.pi * k * hertz * time) for k, gain in partials if k * hertz < 3900)
        tune[start : start + len(time)] += note * np.exp(-decay * time) * rng.uniform(0.3, 1)
    return np.asarray(tune[:length], np.float32)


def tones(rng: np.random.Generator) -> Samples:
    """Synthesise alarms, sirens and plain instruments at a baby's pitch."""
    time = np.arange(5 * RATE) / RATE
    beat = time / rng.uniform(0.15, 1.5)
    notes = rng.integers(-6, 7, 40)[beat.astype(int)] * rng.integers(2) / 12
    depth, rate_hz = ((0, 0), (0.02, 6), (0.4, rng.uniform(0.2, 4)))[rng.integers(3)]
    hertz = rng.uniform(280, 1000) * 2 ** (notes + depth * np.sin(2 * np.pi * rate_hz * time))
    phase, tilt = 2 * np.pi * np.cumsum(hertz) / RATE, rng.uniform(0, 2)
    tone = sum(rng.random() * k**-tilt * np.sin(k * phase) * (k * hertz < 3900) for k in range(1, 10))
    envelope = (beat % 1 < rng.uniform(0.5, 1.2)) * np.exp(-(beat % 1) * rng.choice([0, 3]))
    return np.asarray(0.1 * tone * envelope, np.float32)
