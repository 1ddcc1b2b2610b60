"""Define a speech mode: it gives a matcher, and shares the model with the others."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from auricle.device.config.schema import SPEECH_MODES, Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.base import Mode, Panel
from auricle.dsp import Samples
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.speech.matcher import Matcher
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.spectra import FRAME_S


class SpeechMode(Mode):
    """Add one matcher to the recognizer that all the speech modes share."""

    name: ClassVar[str]

    @abstractmethod
    def matcher(self) -> Matcher:
        """Return a fresh matcher, for one stream."""

    @abstractmethod
    def sources(self) -> str:
        """Return a digest of all that its matcher is made from, and of nothing else."""

    def budget_mb(self) -> dict[str, float]:
        return {"speech frames": 1.0} | ({} if self.setup.settings.classic else {"speech model": 10.5})

    def inspect(self, samples: Samples) -> dict[str, Any]:
        return _phones(self.setup, samples) if self._shows_shared() else {}

    def panels(self, samples: Samples) -> list[Panel]:
        return _phone_panels(self.setup, samples) if self._shows_shared() else []

    def survives(self, settings: Settings) -> bool:
        return settings.classic == self.setup.settings.classic

    def _shows_shared(self) -> bool:
        """Tell whether this is the first speech mode that is chosen, which alone shows the model's phones."""
        return next((name for name in SPEECH_MODES if name in self.setup.settings.modes), self.name) == self.name


def _phones(setup: Setup, samples: Samples) -> dict[str, Any]:
    """Report `phones`: each stretch in which the model favours one phone."""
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


def _phone_panels(setup: Setup, samples: Samples) -> list[Panel]:
    if setup.settings.classic:
        return []
    phones = frames_of(samples).phones
    shown = [index for index in range(len(PHONES)) if index == 0 or phones[:, index].max() > 0.3]

    def draw(axes: Any) -> None:
        extent = (0, len(phones) * FRAME_S, len(shown) - 0.5, -0.5)
        axes.imshow(phones[:, shown].T, aspect="auto", extent=extent, cmap="Greys", interpolation="nearest", vmax=1)
        axes.set_yticks(range(len(shown)), [PHONES[index] for index in shown], fontsize=6)

    return [Panel("Phone probabilities", draw, height=max(1.0, len(shown) / 14))]
