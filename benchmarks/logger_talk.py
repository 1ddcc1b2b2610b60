"""How much talk YAMNet keeps off the card with `ignore = ["Speech"]`, and how much else it drops.

python -m benchmarks.logger_talk
"""

from pathlib import Path

import numpy as np

from auricle.device.config.logger import LoggerSettings
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.recorder import Logger
from auricle.dsp import RATE
from auricle.lexicon.classifier.settings import ClassifierSettings
from auricle.lexicon.recognizer import hear
from benchmarks.logger_catch import background, recordings, trimmed
from training.corpus import DATA, Clip, clips
from training.mixing import over_noise

TRIALS = 40
ANIMALS = ("dog bark", "rooster", "crow", "chirping birds", "hen", "cow")


def count_kept(pool: list[Clip], threshold: float) -> int:
    """Of sounds at 15 dB over rain, how many leave a clip."""
    files = (DATA / "peers" / "yamnet.tflite", DATA / "peers" / "yamnet_class_map.csv")
    logger = LoggerSettings(ignore=("Speech",), ignore_threshold=threshold, classifier=ClassifierSettings(*files))
    rng, kept = np.random.default_rng(0), 0
    for number in rng.integers(len(pool), size=TRIALS):
        sound = np.pad(trimmed(pool[number].samples), (4 * RATE, RATE))
        scene = over_noise(sound, background("dev", "rain", 12, rng)[: len(sound)], snr_db=15)
        kept += any(event.end > 4 for event in hear(Logger(Setup(Path(), Settings(logger=logger))), scene))
    return kept


def main() -> None:
    pools = {
        "adults' talk": clips("speech", "dev", source="librispeech"),
        "children's talk": clips("talk", "dev"),
        "animals": [clip for label in ANIMALS for clip in recordings("dev", label)],
    }
    for threshold in (LoggerSettings().ignore_threshold, 0.3):
        counts = ", ".join(f"{name} {count_kept(pool, threshold)}" for name, pool in pools.items())
        print(f"ignore_threshold {threshold}, kept of {TRIALS}: {counts}")


if __name__ == "__main__":
    main()
