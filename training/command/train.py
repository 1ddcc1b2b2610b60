"""Fit the weights of recorded commands, and show how those from each half of the speakers do on the other half."""

from collections.abc import Iterable

from training.command.fit import Table, fit
from training.command.report import report
from training.command.trials import Trial


def train_weights(trials: Iterable[Trial], *, steps: int = 300) -> dict:
    every = list(trials)
    halves = [Table([trial for trial in every if trial.half == half]) for half in (0, 1)]
    print(report(zip(halves, [fit(half, steps=steps) for half in reversed(halves)], strict=True)))
    return vars(fit(Table(every), steps=steps))
