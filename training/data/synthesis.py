"""Synthetic phrases. Books seldom say a number, a letter or "off" by itself, and commands do."""

import io
import subprocess
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import soundfile
import soxr

from auricle.dsp import RATE
from auricle.lexicon.runtime import open_session
from training.data.corpus import CACHE, Clip, clips

COMMAND_WORDS = frozenset(
    """zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen
    eighteen nineteen twenty thirty forty fifty sixty seventy eighty ninety hundred half first second third
    on off up down in out open close shut start stop go back next left right yes no more less high low lock turn set
    play light lights door window room fire water heat cold warm red green blue white please minutes hours""".split()  # noqa: SIM905
)
HOME_WORDS = """
    lamp fan heater heating cooler speaker radio television tv screen monitor camera printer computer phone charger plug
    socket switch outlet oven stove kettle toaster fridge freezer dishwasher washer dryer vacuum pump sprinkler boiler
    thermostat alarm timer clock blind blinds curtain curtains shutter gate garage porch patio garden yard shed basement
    attic kitchen bedroom bathroom washroom toilet hallway lounge office nursery closet upstairs downstairs ceiling
    volume brightness temperature humidity channel music song playlist podcast news weather movie video coffee tea milk
    juice soda cocoa chocolate sugar cream pizza sandwich dim brighten raise lower increase decrease mute unmute pause
    resume skip repeat cancel enable disable activate deactivate connect disconnect arm disarm lock unlock toggle reset
    restart louder quieter softer warmer colder brighter darker faster slower previous maximum minimum percent degrees
    seconds minutes hours orange yellow purple pink violet monday tuesday wednesday thursday friday saturday sunday okay
    tonight tomorrow lights
""".split()  # noqa: SIM905
PHRASES, FLUENT_PHRASES = 2500, 1600
_PIPER_VOICES = {name: f"en/en_US/{name}/medium/en_US-{name}-medium" for name in ("ljspeech", "john")}
_ACCENTS = ("en-us", "en-us", "en-us", "en-gb", "en-gb", "en-gb-x-rp", "en-us-nyc")
_VARIANTS = ("", "", "+m1", "+m2", "+m3", "+m4", "+m6", "+m7", "+f1", "+f2", "+f3", "+f4", "+f5", "+klatt", "+klatt2")


def say(text: str, rng: np.random.Generator) -> tuple[np.ndarray, str]:
    """Say `text` in a random voice, pace and pitch, between short silences. Also return the voice."""
    voice = rng.choice(_ACCENTS) + rng.choice(_VARIANTS)
    options = ["-v", voice, "-s", str(rng.integers(125, 190)), "-p", str(rng.integers(30, 70))]
    wave = subprocess.run(["espeak-ng", *options, "--stdout", text], capture_output=True, check=True).stdout
    samples, rate = soundfile.read(io.BytesIO(wave), dtype="float32")
    return _finished(samples, rate, rng), voice


def _finished(samples: np.ndarray, rate: float, rng: np.random.Generator) -> np.ndarray:
    sound = np.pad(0.5 * soxr.resample(samples, rate, RATE), RATE // 5)
    return (sound + rng.normal(0, 1e-4, len(sound))).astype(np.float32)


def _common_words() -> list[str]:
    counts = Counter(word for clip in clips("speech", "train", source="librispeech") for word in clip.label.split())
    return [word for word, _ in counts.most_common(5000)]


def _stored(source: str, said: Iterable[tuple[str, np.ndarray, str]]) -> list[Clip]:
    """Put each text's sound, with its voice, into one file in the cache."""
    path, made, sounds, start = CACHE / "synthetic" / f"{source}.flac", [], [], 0
    for text, sound, voice in said:
        sounds.append(sound)
        made.append(Clip(path, start, start + len(sound), voice, text, source, {}))
        start += len(sound)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.concatenate(sounds), RATE)
    return made


def _texts(
    rng: np.random.Generator, count: int, pools: list[list[str]], odds: tuple[float, ...], lengths: range
) -> Iterator[str]:
    for _ in range(count):
        yield " ".join(rng.choice(pools[pool]) for pool in rng.choice(len(pools), rng.choice(lengths), p=odds))


def synthesise() -> list[Clip]:
    """Have espeak-ng say `PHRASES` short random strings of common words, in many voices."""
    rng, pools = np.random.default_rng(0), [_common_words(), sorted(COMMAND_WORDS), [*"bcdefgijklmnopqrstuvxyz", "the"]]
    return _stored(
        "espeak-ng", ((text, *say(text, rng)) for text in _texts(rng, PHRASES, pools, (0.6, 0.3, 0.1), range(1, 5)))
    )


def synthesise_fluently() -> list[Clip]:
    """Have Piper say longer strings. It runs words together as people do, and no word gives away the next."""
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice, SynthesisConfig

    onnxruntime.set_seed(1)
    rng, common, voices = np.random.default_rng(1), _common_words(), {}
    for name, place in _PIPER_VOICES.items():
        model, config = (hf_hub_download("rhasspy/piper-voices", place + ending) for ending in (".onnx", ".onnx.json"))
        voices[name] = PiperVoice.load(model, config)
        voices[name].session = open_session(Path(model))  # Piper's own takes every core.

    def said(text: str) -> tuple[str, np.ndarray, str]:
        name, pace, variety = rng.choice(list(voices)), rng.uniform(0.75, 1.05), rng.uniform(0.6, 0.9)
        style = SynthesisConfig(length_scale=pace, noise_scale=variety, noise_w_scale=variety + 0.2)
        (chunk,) = voices[name].synthesize(text + rng.choice((".", ".", "?", "!")), style)
        # A rate that is a little wrong makes another voice.
        return text, _finished(chunk.audio_float_array, chunk.sample_rate * rng.uniform(0.88, 1.12), rng), str(name)

    pools = [common, common[:60], sorted(COMMAND_WORDS), HOME_WORDS]
    return _stored("piper", map(said, _texts(rng, FLUENT_PHRASES, pools, (0.45, 0.2, 0.2, 0.15), range(3, 9))))
