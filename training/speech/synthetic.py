"""Short phrases from espeak-ng. Books seldom say a number, a letter or "off" by itself, and commands do."""

import io
import subprocess
from collections import Counter

import numpy as np
import soundfile
from scipy.signal import resample_poly

from auricle.dsp import RATE
from training.corpus import CACHE, Clip, clips

COMMAND_WORDS = frozenset(
    """zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen
    eighteen nineteen twenty thirty forty fifty sixty seventy eighty ninety hundred half first second third
    on off up down in out open close shut start stop go back next left right yes no more less high low lock turn set
    play light lights door window room fire water heat cold warm red green blue white please minutes hours""".split()  # noqa: SIM905
)
PHRASES = 2500
_ACCENTS = ("en-us", "en-us", "en-us", "en-gb", "en-gb", "en-gb-x-rp", "en-us-nyc")
_VARIANTS = ("", "", "+m1", "+m2", "+m3", "+m4", "+m6", "+m7", "+f1", "+f2", "+f3", "+f4", "+f5", "+klatt", "+klatt2")


def say(text: str, rng: np.random.Generator) -> tuple[np.ndarray, str]:
    """Say `text` in a random voice, pace and pitch, between short silences. Also return the voice."""
    voice = rng.choice(_ACCENTS) + rng.choice(_VARIANTS)
    options = ["-v", voice, "-s", str(rng.integers(125, 190)), "-p", str(rng.integers(30, 70))]
    wave = subprocess.run(["espeak-ng", *options, "--stdout", text], capture_output=True, check=True).stdout
    samples, rate = soundfile.read(io.BytesIO(wave), dtype="float32")
    sound = np.pad(0.5 * resample_poly(samples, RATE, rate), RATE // 5)
    return (sound + rng.normal(0, 1e-4, len(sound))).astype(np.float32), voice


def synthesise() -> list[Clip]:
    """Say `PHRASES` random strings of common words, in many voices, into one file in the cache."""
    rng, path = np.random.default_rng(0), CACHE / "synthetic" / "espeak.flac"
    counts = Counter(word for clip in clips("speech", "train", source="librispeech") for word in clip.label.split())
    pools = [word for word, _ in counts.most_common(5000)], sorted(COMMAND_WORDS), [*"bcdefgijklmnopqrstuvxyz", "the"]
    made, sounds, start = [], [], 0
    for _ in range(PHRASES):
        text = " ".join(rng.choice(pools[pool]) for pool in rng.choice(3, rng.integers(1, 5), p=(0.6, 0.3, 0.1)))
        sound, voice = say(text, rng)
        sounds.append(sound)
        made.append(Clip(path, start, start + len(sound), voice, text, "espeak-ng", {}))
        start += len(sound)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.concatenate(sounds), RATE)
    return made
