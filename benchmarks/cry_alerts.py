"""Measure the cry alert on `dev`, with default settings, beside `--classic` and YAMNet."""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.cry.mode import CryMode
from auricle.dsp import RATE, Samples
from auricle.dsp.segments import FRAME, energy_db
from auricle.lexicon.cry.settings import CrySettings
from auricle.lexicon.events import CryStarted, SustainedSound
from auricle.lexicon.recognizer import hear
from benchmarks.cry_sets import ClipSet, clip_sets, home_clips
from training.cry.teacher import BABY_CRY, HOP, WINDOW, yamnet_scores
from training.scenes import Scenes

Alerts = Callable[[Samples], list[float]]
"""Gives the moment of each alert in a stream, in seconds."""

NAMES = {"model": "Auricle", "classic": "`--classic`", "yamnet": "YAMNet over 0.02"}
YAMNET_THRESHOLD, YAMNET_WITHIN_S, YAMNET_RATE = 0.02, 3, 16_000
END_AFTER_S = CrySettings().end_after_s
REPEATED = 75 * RATE


def auricle_alerts(setup: Setup, samples: Samples, *, or_sustained: bool = False) -> list[float]:
    kinds = (CryStarted, SustainedSound) if or_sustained else CryStarted
    return [event.end for event in hear(CryMode(setup).build(), samples) if isinstance(event, kinds)]


def yamnet_alerts(samples: Samples) -> list[float]:
    """Alert on two windows over the threshold within 3 s. Episodes end as Auricle's do."""
    passing = (np.flatnonzero(yamnet_scores(samples)[:, BABY_CRY] > YAMNET_THRESHOLD) * HOP + WINDOW) / YAMNET_RATE
    second = passing[np.diff(passing, prepend=-np.inf) <= YAMNET_WITHIN_S]
    return second[np.diff(second, prepend=-np.inf) > END_AFTER_S].tolist()


def figure(chosen: ClipSet, found: list[list[float]]) -> str:
    if chosen.hourly:
        return f"{sum(map(len, found)) / hours(chosen):.1f}"
    return f"{100 * np.mean([bool(alerts) for alerts in found]):.1f} %"


def hours(chosen: ClipSet) -> float:
    return sum(map(len, chosen.sounds)) / RATE / 3600


def median_delay(chosen: ClipSet, found: list[list[float]]) -> str:
    """Take as the onset the first frame within 20 dB of the clip's loudest, whatever sounds in it."""
    onsets = (np.argmax((energy := energy_db(sound)) > energy.max() - 20) * FRAME / RATE for sound in chosen.sounds)
    return f"{np.median([alerts[0] - onset for onset, alerts in zip(onsets, found, strict=True) if alerts]):.1f} s"


def repeated_cries(seed: int) -> list[ClipSet]:
    """Repeat each home cry for 75 s."""
    scenes, cries = Scenes("dev", seed), [np.resize(sound, REPEATED) for sound in home_clips("cry")]
    in_noise = [scenes.place(sound, "sleep machine", room=True) for sound in cries]
    return [
        ClipSet("home cries repeated for 75 s that are told, near", "100 %", [scenes.place(sound) for sound in cries]),
        ClipSet("the same in a room, 10 dB over a sleep machine", "100 %", in_noise),
    ]


def measure(chosen: ClipSet, columns: dict[str, Alerts | None]) -> tuple[list[list[list[float]]], list[float]]:
    """Print a set's row. Returns each column's alerts and its CPU seconds."""
    found, seconds = [], []
    for alerts in columns.values():
        began = time.process_time()
        found.append([alerts(sound) for sound in chosen.sounds] if alerts else [])
        seconds.append(time.process_time() - began)
    size = f"{hours(chosen):.1f} h" if chosen.hourly else len(chosen.sounds)
    row(chosen.name, size, chosen.goal, *(figure(chosen, each) if each else "" for each in found))
    return found, seconds


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=NAMES, action="append")
    parser.add_argument("--sensitivity", type=float, default=0.5)
    parser.add_argument("--seed", type=int, default=1, help="draws the rooms and backgrounds")
    given = parser.parse_args()
    names, settings = given.only or list(NAMES), CrySettings(sensitivity=given.sensitivity)
    with tempfile.TemporaryDirectory() as state:
        ours = {n: Setup(Path(state), Settings(classic=n == "classic", cry=settings)) for n in names if n != "yamnet"}
        columns = {n: partial(auricle_alerts, ours[n]) if n in ours else yamnet_alerts for n in names}
        row("Clips that raise the alert", "Size", "Goal", *(NAMES[name] for name in names))
        row(*["---"] * (3 + len(names)))
        delays, costs = [], []
        for chosen in clip_sets(given.seed):
            found, seconds = measure(chosen, columns)
            delays = delays or [median_delay(chosen, each) for each in found]
            if chosen.hourly and not costs:
                costs = [f"{each / hours(chosen):.1f} s" for each in seconds]
        row("median from onset to alert, home cries", "", "< 3 s", *delays)
        row("CPU for an hour of talk and household sound", "", "", *costs)
        either = {n: partial(auricle_alerts, ours[n], or_sustained=True) if n in ours else None for n in names}
        for chosen in repeated_cries(given.seed):
            measure(chosen, either)


if __name__ == "__main__":
    main()
