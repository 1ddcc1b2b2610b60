"""`auricle evaluate`."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from rich.console import Console
from rich.progress import Progress

from auricle.common.errors import AuricleError
from auricle.device.audio.files import read_audio
from auricle.device.cli import common
from auricle.device.cli.output import printable
from auricle.device.modes.cry.mode import method_of
from auricle.device.modes.cry.recordings import Recording, find_recordings
from auricle.lexicon.cry.bank import TAKE_BURSTS, Take
from auricle.lexicon.cry.bursts import bursts_of
from auricle.lexicon.cry.evaluation import Trial, balanced_mean, figures
from auricle.lexicon.cry.matching import gains
from auricle.lexicon.cry.settings import MethodSettings

log = logging.getLogger(__name__)
MAX_S = 600.0


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="A folder for each label, Donate-a-Cry's files, or a CSV.")
    ],
    config: common.Config = None,
    state_dir: common.StateDir = None,
    classic: common.Classic = False,
    as_json: common.Json = False,
) -> None:
    """Measure how well needs are told apart in labelled recordings. No baby is ever compared with itself.

    Use LABEL/BABY/FILE, or a CSV with the columns `file`, `label` and `baby`.
    """
    method = method_of(common.load_setup(config, state_dir, classic=classic))
    found = find_recordings(folder)
    recordings = [recording for recording in found if recording.label]
    if len(recordings) < len(found):
        log.warning("Warning: %d of the %d recordings have no label.", len(found) - len(recordings), len(found))
    _check(folder, recordings)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Evaluating", total=2 * len(recordings))
        takes, unreadable = _described(recordings, method, lambda: progress.advance(task))
        _check(folder, list(takes))
        trial = Trial(list(takes.values()), list(map(_baby, takes)), gains(method), lambda: progress.advance(task))
    _warn(list(takes))
    report = _report(trial, method)
    if as_json:
        common.print_json(report)
    else:
        print("\n".join(_lines(report)))
    if unreadable:
        raise AuricleError(f"{unreadable} of the {len(recordings)} recordings could not be read, and were left out")


def _baby(recording: Recording) -> str:
    return recording.baby or str(recording.path)


def _check(folder: Path, recordings: list[Recording]) -> None:
    if len({recording.label for recording in recordings}) < 2:
        raise AuricleError(f"{folder}: it needs cries under two labels or more: a folder for each, or a CSV")
    if len(set(map(_baby, recordings))) < 2:
        raise AuricleError(f"{folder}: all the cries are one baby's; to split by day instead, give the day as the baby")


def _described(
    recordings: list[Recording], method: MethodSettings, advance: Callable[[], None]
) -> tuple[dict[Recording, Take], int]:
    takes, unreadable = {}, 0
    for recording in recordings:
        try:
            if bursts := bursts_of(read_audio(recording.path, max_s=MAX_S), method, TAKE_BURSTS):
                takes[recording] = Take("", recording.label, tuple(bursts))
            else:
                log.warning(
                    "Warning: %s: no sound stands out in it, so it is left out.", printable(str(recording.path))
                )
        except AuricleError as error:
            log.error("%s", printable(str(error)))
            unreadable += 1
        advance()
    return takes, unreadable


def _warn(recordings: list[Recording]) -> None:
    if unknown := sum(not recording.baby for recording in recordings):
        log.warning(
            "Warning: the baby is not known for %d recordings, so each counts as another baby. If some share one, "
            "the accuracy is too high. Use LABEL/BABY/FILE, or a `baby` column.",
            unknown,
        )
    for label, babies in Counter(label for label, _ in {(one.label, _baby(one)) for one in recordings}).items():
        if babies < 2:
            log.warning("Warning: only one baby has the label %s, so it cannot be learnt.", printable(label))


def _report(trial: Trial, method: MethodSettings) -> dict[str, Any]:
    verdicts = trial.verdicts(method)
    guesses = np.array([verdict.leader for verdict in verdicts])
    named = np.array([verdict.outcome == "conclusive" for verdict in verdicts])
    right = guesses == trial.truths
    hints = {"right": named & right, "wrong": named & ~right, "unsure": ~named}
    return {
        "recordings": len(guesses),
        "babies": int(trial.babies.max()) + 1,
        "labels": trial.labels,
        **asdict(figures(trial.truths, guesses, trial.babies)),
        "hints": {name: balanced_mean(trial.truths, hits) for name, hits in hints.items()},
    }


def _lines(report: dict[str, Any]) -> list[str]:
    labels, (low, high) = [printable(label) for label in report["labels"]], report["interval"]
    width = max(6, *map(len, labels))
    reading = "better than chance" if report["p_value"] < 0.05 else "no evidence that it beats chance"
    rows = [("", labels), *zip(labels, report["confusion"], strict=True)]
    return [
        f"{report['recordings']} recordings of {report['babies']} babies, split by baby",
        f"Balanced accuracy  {report['balanced_accuracy']:.1%}  (95% confidence interval {low:.1%} to {high:.1%})",
        f"Chance             {report['chance']:.1%}",
        f"Permutation test   p = {report['p_value']:.3g}: {reading}",
        "As hints           " + ", ".join(f"{share:.0%} {name}" for name, share in report["hints"].items()),
        "",
        "Confusion matrix: a row for each true label, a column for each first guess",
        *(f"{name:<{width}}" + "".join(f"  {cell:>{width}}" for cell in cells) for name, cells in rows),
    ]
