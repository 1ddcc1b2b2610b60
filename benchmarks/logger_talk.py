"""How much talk `drop_speech` keeps off the card, and how many animal calls it costs.

python -m benchmarks.logger_talk [--split dev] [--count 200] [--yamnet]

`--yamnet` measures `ignore = ["Speech"]` with YAMNet in its place.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

from auricle.device.config.logger import LoggerSettings
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.recorder import LoggerRecognizer
from auricle.dsp import RATE, Samples
from auricle.lexicon.classifier.settings import ClassifierSettings
from auricle.lexicon.classifier.talk import THRESHOLD, TalkDetector
from auricle.lexicon.recognizer import hear
from benchmarks.logger_catch import background, trimmed
from training.data.corpus import DATA, Clip, clips
from training.data.mixing import over_noise

ANIMALS = {
    *("bird", "birds", "canary", "chicken", "crow", "cuckoo", "duck", "goose", "hen", "lark", "loon", "owl", "parrot"),
    *("peacock", "penguin", "rooster", "seagull", "turkey", "cat", "cow", "deer", "dog", "donkey", "fox", "frog"),
    *("goat", "horse", "hyena", "lion", "monkey", "pig", "sheep", "wolf", "cricket", "insects"),
}
WEATHER = ("rain", "wind", "sea waves", "crickets")
SNRS_DB = (10, 15, 25)
LEAD_S = 4
PRIVATE = LoggerSettings(drop_speech=True)


def talk_pools(split: str) -> dict[str, list[Clip]]:
    sounds = clips("sounds", split) + clips("confusers", split)
    pools = {
        "adults": clips("speech", split, source="librispeech"),
        "children": clips("talk", split),
        "adults on their own microphones": clips("voices", split),
        "adults in other languages": [clip for clip in clips("sentences", split) if clip["language"] not in ("", "en")],
        "single words": clips("commands", split),
        "parents and small children at home": clips("confusers", split, label="parent and child"),
        "animals": [clip for clip in sounds if ANIMALS & set(clip.label.replace("_", " ").split())],
    }
    return {name: pool for name, pool in pools.items() if pool}


class Scenes:
    """Lay recordings over weather, at any level, a quarter of them through a room."""

    def __init__(self, split: str) -> None:
        self._rng = np.random.default_rng(0)
        self._weather = [background(split, label, 30, self._rng) for label in WEATHER]
        self._rooms = clips("rooms", split)

    def of(self, clip: Clip) -> tuple[Samples, float]:
        """Return a scene, and the time at which the recording ends in it."""
        rng, sound = self._rng, np.pad(trimmed(clip.samples), (LEAD_S * RATE, RATE))
        if rng.random() < 0.25:
            sound = fftconvolve(sound, self._rooms[rng.integers(len(self._rooms))].samples)[: len(sound)]
        noise = self._weather[rng.integers(len(WEATHER))][rng.integers(15 * RATE) :][: len(sound)]
        scene = over_noise(sound, noise, snr_db=rng.choice(SNRS_DB))
        return scene * np.float32(10 ** rng.uniform(-1.7, -0.3) / np.abs(scene).max()), len(scene) / RATE - 1


def clips_of(scene: Samples, end_s: float, settings: LoggerSettings) -> list[tuple[float, float]]:
    """List the clips that the recording, and not the weather round it, has set off."""
    found = hear(LoggerRecognizer(Setup(Path(), Settings(logger=settings))), scene)
    return [
        (e.start, e.end)
        for e in found
        if e.end - settings.post_roll_s > LEAD_S and e.start + settings.pre_roll_s < end_s
    ]


def kept_clips(scene: Samples, end_s: float, settings: LoggerSettings = PRIVATE) -> list[bool]:
    """Tell, of each clip that the default logger makes of the recording, whether these settings keep it."""
    kept = clips_of(scene, end_s, settings)
    return [span in kept for span in clips_of(scene, end_s, LoggerSettings())]


def varieties(scene: Samples, end_s: float) -> list[float]:
    found = []
    for start, end in clips_of(scene, end_s, LoggerSettings()):
        (detector := TalkDetector(RATE)).feed(scene[round(start * RATE) : round(end * RATE)], last=True)
        found.append(detector.variety)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", default="dev")
    parser.add_argument("--count", type=int, default=200, help="scenes of each kind")
    parser.add_argument("--yamnet", action="store_true")
    parser.add_argument("--sweep", action="store_true", help="show what other thresholds would keep")
    options, settings = parser.parse_args(), PRIVATE
    if options.yamnet:
        files = (DATA / "peers" / "yamnet.tflite", DATA / "peers" / "yamnet_class_map.csv")
        settings = LoggerSettings(ignore=("Speech",), classifier=ClassifierSettings(*files))
    for name, pool in talk_pools(options.split).items():
        scenes, order = Scenes(options.split), np.random.default_rng(0).permutation(len(pool))
        chosen = (scenes.of(pool[number]) for number in np.resize(order, options.count))
        if options.sweep:
            scores = np.array([score for scene in chosen for score in varieties(*scene)])
            shares = (f"{level:.2f}: {np.mean(scores < level):.1%}" for level in THRESHOLD + np.arange(-3, 5) / 10)
            print(f"{name}, kept of {len(scores)} clips at", *shares, sep="  ", flush=True)
        else:
            kept = [each for scene in chosen for each in kept_clips(*scene, settings)]
            print(f"{name}: {sum(kept)} of {len(kept)} clips kept, {np.mean(kept):.1%}", flush=True)


if __name__ == "__main__":
    main()
