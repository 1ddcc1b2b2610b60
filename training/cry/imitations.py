"""Make the sounds that no recording in `train` has: a content baby, a music box, alarms, sleep sounds and a crowd.

`crying` marks the samples of `cry` that are its voice.
"""

import numpy as np
import soxr
from scipy import signal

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


def beeps(rng: np.random.Generator) -> Samples:
    """Synthesise a timer, a pump or an alarm: one tone, switched on and off at an even pace."""
    time, hertz, period_s = np.arange(8 * RATE) / RATE, rng.uniform(450, 3600), 0.1 * 25 ** rng.random()
    partials = [k for k in range(1, rng.choice([2, 8]), rng.integers(1, 3)) if k * hertz < 3900]
    tone = sum(np.sin(2 * np.pi * k * hertz * time) / k for k in partials)
    return np.asarray(0.1 * tone * (time % period_s < max(0.04, period_s * rng.uniform(0.08, 0.7))), np.float32)


def pulsing_noise(rng: np.random.Generator) -> Samples:
    """Synthesise waves or a shushing toy: a band of noise that swells or switches at an even pace."""
    time = np.arange(8 * RATE) / RATE
    is_switched = rng.random() < 0.5
    phase = (time / (0.2 * 12 ** rng.random() if is_switched else rng.uniform(1, 8)) + rng.random()) % 1
    swell = np.sin(np.pi * phase ** rng.uniform(0.4, 1.2)).clip(0) ** rng.uniform(0.5, 4)
    envelope = (phase < rng.uniform(0.08, 0.6) if is_switched else swell) + 10 ** rng.uniform(-2.5, -0.5)
    band = signal.butter(rng.integers(1, 3), np.sort(rng.uniform([30, 1000], [1800, 3950])), "bandpass", fs=RATE)
    return np.asarray(0.1 * signal.lfilter(*band, rng.standard_normal(len(time))) * envelope, np.float32)


def static(rng: np.random.Generator) -> Samples:
    """Synthesise the interference on a card or a link: bursts of hiss over the whole band, at an even pace or not."""
    period_s, duty, unevenness = 0.3 * 8 ** rng.random(), rng.uniform(0.08, 0.5), rng.choice([0, 0, 0.4])
    lengths = period_s * RATE * np.tile([duty, 1 - duty], 60) * np.exp(unevenness * rng.standard_normal(120))
    envelope = np.resize(np.tile([1, 10 ** rng.uniform(-2.5, -0.7)], 60).repeat(lengths.astype(int)), 8 * RATE)
    hiss = signal.lfilter([1], [1, rng.uniform(-0.8, 0.4)], rng.standard_normal(len(envelope)))
    return np.asarray(0.05 * hiss * envelope, np.float32)


def heartbeat(rng: np.random.Generator) -> Samples:
    """Synthesise the two thumps of a heart, or its whoosh as it is heard in the womb."""
    time, period_s = np.arange(8 * RATE) / RATE, 60 / rng.uniform(50, 150)
    second_s, decay = period_s * rng.uniform(0.25, 0.4), rng.uniform(8, 60)
    thumps = [
        np.exp(-decay * since) * np.minimum(1, 100 * since) for since in (time % period_s, (time - second_s) % period_s)
    ]
    rumble = signal.lfilter(*signal.butter(2, 60 * 15 ** rng.random(), fs=RATE), rng.standard_normal(len(time)))
    carrier = rumble / rumble.std() + rng.choice([0, 3]) * np.sin(2 * np.pi * rng.uniform(40, 160) * time)
    return np.asarray(0.05 * carrier * (thumps[0] + rng.uniform(0.3, 1) * thumps[1]), np.float32)


def crowd(voices: list[Samples], rng: np.random.Generator) -> Samples:
    """Mix a few voices, each raised and at its own distance, as in a playground."""
    sound = np.zeros(8 * RATE, np.float32)
    for at in rng.integers(len(voices), size=rng.integers(3, 14)):
        voice = soxr.resample(voices[at], RATE * rng.uniform(0.95, 1.4), RATE, "LQ")
        placed = np.roll(np.pad(voice, (0, max(0, len(sound) - len(voice))))[: len(sound)], rng.integers(len(sound)))
        sound += placed * (0.1 * rng.uniform(0.15, 1) / (np.abs(voice).max() + 1e-6))
    return sound


def ticking(rng: np.random.Generator) -> Samples:
    """Synthesise a clock, a dripping tap, a brook or a fire: short rings. Those of bubbles rise in pitch."""
    time, sound = np.arange(RATE // 3) / RATE, np.zeros(9 * RATE)
    is_clock, gap_s = rng.random() < 0.4, 0.02 * 60 ** rng.random()
    hertz, decay = 300 * 11 ** rng.random(6), 25 * 12 ** rng.random()
    gains, hiss, rise = rng.random(6) ** 3, rng.random() ** 3, rng.uniform(0, 12)
    gaps_s = np.full(30, rng.choice([0.3, 0.5, 1])) if is_clock else gap_s * rng.exponential(1, round(9 / gap_s))
    for number, start in enumerate(start for start in (np.cumsum(gaps_s) * RATE).astype(int) if start < 8 * RATE):
        if is_clock:
            ring = gains @ np.sin(2 * np.pi * np.outer(hertz * (1 - 0.1 * (number % 2)), time))
        else:
            pitch = np.minimum(3900, hertz[0] * 2 ** rng.normal(0, 0.5) * (1 + rise * time))
            ring = np.sin(2 * np.pi * np.cumsum(pitch) / RATE) * rng.random() ** 2
        sound[start : start + len(time)] += (ring + hiss * ring.std() * rng.standard_normal(len(time))) * np.exp(
            -decay * time
        )
    return np.asarray(
        0.1 * sound[: 8 * RATE] / (np.abs(sound).max() + 1e-6) + rng.normal(0, 1e-4, 8 * RATE), np.float32
    )


def laughing(cry: Samples, crying: Samples, laugh: Samples, rng: np.random.Generator) -> Samples:
    """Give a cry's voice the rhythm of a real laugh, with a pitch that follows its level, and some of its breath."""

    def level(sound: Samples, width: int) -> Samples:
        return np.sqrt(signal.fftconvolve(np.square(sound), np.hanning(width) * 2 / width, "same").clip(1e-12))

    laugh = soxr.resample(laugh / np.abs(laugh).max(), RATE * rng.uniform(0.9, 1.4), RATE, "LQ")
    envelope, voice = level(laugh, 200), np.resize(np.roll(cry[crying > 0], rng.integers(len(cry))), 2 * len(laugh))
    envelope /= envelope.max()
    places = np.cumsum(2 ** (rng.uniform(0.05, 0.5) * (level(laugh, 600) / level(laugh, 600).max() - 0.5)))
    voice = np.interp(places, np.arange(len(voice)), voice / (level(voice, 800) + 0.1 * voice.std()))
    breath = rng.uniform(0, 0.25) * rng.standard_normal(len(laugh)) * envelope**0.7
    return np.asarray(
        0.2 * (voice * envelope ** rng.uniform(1, 1.6) + breath) + rng.uniform(0, 0.3) * laugh, np.float32
    )
