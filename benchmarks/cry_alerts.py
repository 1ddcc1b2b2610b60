"""Measure the baby monitor's alerts on `dev`, with default settings, beside `--classic` and YAMNet."""

import argparse
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.cry.mode import CryMode
from auricle.dsp import RATE, Samples
from auricle.lexicon.cry.settings import CrySettings
from auricle.lexicon.recognizer import hear
from benchmarks.cry_sets import CRY, ClipSet, alarm_sets, call_sets, cry_sets, nursery_sets, onset_of
from training.cry.teacher import BABY_CRY, HOP, WINDOW, yamnet_scores

NAMES = {"model": "Auricle", "classic": "`--classic`", "yamnet": "YAMNet over 0.02"}
GROUPS = {
    "cries": cry_sets,
    "nursery": partial(nursery_sets, sealed=False),
    "sealed": partial(nursery_sets, sealed=True),
    "alarms": alarm_sets,
    "calls": call_sets,
}
YAMNET_THRESHOLD, YAMNET_WITHIN_S, YAMNET_RATE = 0.02, 3, 16_000
END_AFTER_S = CrySettings().end_after_s


def yamnet_alerts(samples: Samples) -> list[float]:
    """Alert on two windows over the threshold within 3 s. Episodes end as Auricle's do."""
    passing = (np.flatnonzero(yamnet_scores(samples)[:, BABY_CRY] > YAMNET_THRESHOLD) * HOP + WINDOW) / YAMNET_RATE
    second = passing[np.diff(passing, prepend=-np.inf) <= YAMNET_WITHIN_S]
    return second[np.diff(second, prepend=-np.inf) > END_AFTER_S].tolist()


def alerts(name: str, chosen: ClipSet, state: Path, sensitivity: float) -> list[list[float]]:
    """Return, for each sound of a set, the moments of the events that count. YAMNet gives only cries."""
    if name == "yamnet":
        found = map(yamnet_alerts, chosen.sounds if chosen.types == (CRY,) else [])
    else:
        cry = replace(chosen.settings, sensitivity=sensitivity)
        mode = CryMode(Setup(state, Settings(classic=name == "classic", cry=cry)))
        found = ([e.end for e in hear(mode.build(), sound) if e.type in chosen.types] for sound in chosen.sounds)
    return [[at for at in moments if chosen.span_s[0] <= at <= chosen.span_s[1]] for moments in found]


def figure(chosen: ClipSet, found: list[list[float]]) -> str:
    if not found:
        return ""
    if chosen.hourly:
        return f"{sum(map(len, found)) / hours(chosen):.1f}"
    return f"{100 * np.mean([bool(moments) for moments in found]):.1f} %"


def hours(chosen: ClipSet) -> float:
    return sum(map(len, chosen.sounds)) / RATE / 3600


def median_delay(chosen: ClipSet, found: list[list[float]]) -> str:
    pairs = zip(chosen.sounds, found, strict=True)
    return f"{np.median([moments[0] - onset_of(sound) / RATE for sound, moments in pairs if moments]):.2f} s"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--only", choices=NAMES, action="append")
    parser.add_argument("--sensitivity", type=float, default=0.5)
    parser.add_argument("--seed", type=int, default=1, help="draws the rooms and backgrounds")
    given = parser.parse_args()
    names = given.only or list(NAMES)
    with tempfile.TemporaryDirectory() as state:
        for group in given.groups or GROUPS:
            print()
            row(group, "Size", "Goal", *(NAMES[name] for name in names))
            row(*["---"] * (3 + len(names)))
            for number, chosen in enumerate(GROUPS[group](given.seed)):
                found = [alerts(name, chosen, Path(state), given.sensitivity) for name in names]
                size = f"{hours(chosen):.1f} h" if chosen.hourly else len(chosen.sounds)
                row(chosen.name, size, chosen.goal, *(figure(chosen, each) for each in found))
                if (group, number) == ("cries", 0):
                    row("median from onset to alert", "", "<= 1.8 s", *(median_delay(chosen, each) for each in found))


if __name__ == "__main__":
    main()
