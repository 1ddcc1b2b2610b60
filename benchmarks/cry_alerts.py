"""The cry alert on `dev`, with default settings, beside `--classic` and YAMNet."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.cry.mode import CryMode
from auricle.dsp import RATE, Samples
from auricle.dsp.segments import FRAME, energy_db
from auricle.lexicon.cry.settings import CrySettings
from auricle.lexicon.events import CryStarted
from auricle.lexicon.recognizer import hear
from benchmarks.cry_sets import ClipSet, clip_sets
from training.cry.teacher import BABY_CRY, yamnet_scores

YAMNET_THRESHOLDS = (0.1, 0.02)
QUIET_WINDOWS = 24
"""YAMNet's episodes end as Auricle's do, after 12 s."""


def alerts(setup: Setup, samples: Samples) -> list[CryStarted]:
    return [event for event in hear(CryMode(setup).build(), samples) if isinstance(event, CryStarted)]


def yamnet_alerts(samples: Samples) -> list[int]:
    """At each threshold: the episodes in which two windows in a row pass it."""
    scores = yamnet_scores(samples)[:, BABY_CRY]
    passing = (np.flatnonzero(np.minimum(scores[:-1], scores[1:]) > threshold) for threshold in YAMNET_THRESHOLDS)
    return [int((np.diff(windows, prepend=-np.inf) > QUIET_WINDOWS).sum()) for windows in passing]


def figure(chosen: ClipSet, counts: list[int]) -> str:
    if chosen.hourly:
        return f"{sum(counts) / (sum(map(len, chosen.sounds)) / RATE / 3600):.1f}"
    return f"{100 * np.mean(np.array(counts) > 0):.1f} %"


def robustness(setup: Setup, cries: list[Samples]) -> None:
    """Onset is the first frame within 10 dB of the clip's loudest, whatever sounds in it."""
    rng, heard = np.random.default_rng(0), [(sound, found[0]) for sound in cries if (found := alerts(setup, sound))]
    onsets = [np.argmax((energy := energy_db(sound)) > energy.max() - 10) * FRAME / RATE for sound, _ in heard]
    delays = np.array([alert.end for _, alert in heard]) - onsets
    print(f"\nOnset to alert: median {np.median(delays):.1f} s, {np.mean(delays <= 4):.0%} within 4 s")
    changes = {
        "40 dB fainter, in 16 bits": lambda sound: np.round(sound * 327.68) / 32768,
        "clipped by 20 dB": lambda sound: np.clip(10 * sound / np.abs(sound).max(), -1, 1),
        "after 20 s of a quiet room": lambda sound: np.concatenate((rng.normal(0, 3e-4, 20 * RATE), sound)),
    }
    for name, change in changes.items():
        still = sum(bool(alerts(setup, change(sound).astype(np.float32))) for sound, _ in heard)
        print(f"{name}: {still} of those {len(heard)} cries still alert")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("model", "classic", "yamnet"), action="append")
    parser.add_argument("--sensitivity", type=float, default=0.5)
    given = parser.parse_args()
    columns, sets = given.only or ["model", "classic", "yamnet"], clip_sets()
    with tempfile.TemporaryDirectory() as state:
        settings = CrySettings(sensitivity=given.sensitivity)
        ours = {n: Setup(Path(state), Settings(classic=n == "classic", cry=settings)) for n in columns if n != "yamnet"}
        peers = [f"YAMNet over {threshold}" for threshold in YAMNET_THRESHOLDS if "yamnet" in columns]
        print("| " + " | ".join(["", "size", "goal", *ours, *peers]) + " |")
        for chosen in sets:
            counts = [[len(alerts(setup, sound)) for sound in chosen.sounds] for setup in ours.values()]
            counts += zip(*map(yamnet_alerts, chosen.sounds), strict=True) if peers else []
            size = f"{sum(map(len, chosen.sounds)) / RATE / 3600:.1f} h" if chosen.hourly else len(chosen.sounds)
            print(
                f"| {chosen.name} | {size} | {chosen.goal} |", *(f"{figure(chosen, c)} |" for c in counts), flush=True
            )
        if "model" in ours:
            robustness(ours["model"], sets[0].sounds)


if __name__ == "__main__":
    main()
