"""What the speech modes share: one model, one recognizer and the wake phrase."""

from dataclasses import replace
from typing import Any

import numpy as np

from auricle.device import modes
from auricle.device.setup import Setup
from auricle.dsp import Samples
from auricle.lexicon.recognizer import Recognizer
from auricle.lexicon.speech.best import BestCommand
from auricle.lexicon.speech.ear import frames_of
from auricle.lexicon.speech.matcher import Matcher
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.recognizer import SpeechRecognizer
from auricle.lexicon.speech.spectra import FRAME_S
from auricle.lexicon.speech.takes import clean_label


def build(setup: Setup, matchers: list[Matcher]) -> Recognizer:
    settings, classic = setup.settings.speech, setup.settings.classic
    if setup.best:
        return BestCommand(matchers, settings, classic=classic)
    wake = clean_label(settings.wake) if settings.wake.strip() else ""
    if wake and not any(wake in matcher.labels for matcher in matchers):
        recorded = modes.module("command").wake_matcher(setup, wake)
        matchers = [*matchers, recorded or modes.module("phonological").wake_matcher(setup, wake)]
    return SpeechRecognizer(matchers, replace(settings, wake=wake), classic=classic)


def budget_mb(setup: Setup) -> dict[str, float]:
    return {"speech frames": 0.5} | ({} if setup.settings.classic else {"speech model": 2.5})


def inspect(setup: Setup, samples: Samples) -> dict[str, Any]:
    """`phones`: each stretch in which the model favours one phone."""
    if setup.settings.classic:
        return {}
    likeliest = frames_of(samples).phones.argmax(axis=1)
    starts = np.flatnonzero(np.diff(likeliest, prepend=-1)).tolist()
    runs = zip(starts, [*starts[1:], len(likeliest)], strict=True)
    return {
        "phones": [
            {"start": round(start * FRAME_S, 2), "end": round(stop * FRAME_S, 2), "label": PHONES[likeliest[start]]}
            for start, stop in runs
            if likeliest[start]
        ]
    }


def panels(setup: Setup, samples: Samples) -> list[modes.Panel]:
    if setup.settings.classic:
        return []
    phones = frames_of(samples).phones
    shown = [index for index in range(len(PHONES)) if index == 0 or phones[:, index].max() > 0.3]

    def draw(axes: Any) -> None:
        extent = (0, len(phones) * FRAME_S, len(shown) - 0.5, -0.5)
        axes.imshow(phones[:, shown].T, aspect="auto", extent=extent, cmap="Greys", interpolation="nearest", vmax=1)
        axes.set_yticks(range(len(shown)), [PHONES[index] for index in shown], fontsize=6)

    return [modes.Panel("Phone probabilities", draw, height=max(1.0, len(shown) / 14))]
