"""Build the baby monitor from its settings, and teach it from takes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from auricle.common.errors import AuricleError
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.base import Builder, Panel, TaughtMode
from auricle.device.modes.cry.references import CryReferences, label_of
from auricle.device.modes.cry.store import ReferenceStore
from auricle.dsp import RATE, Samples
from auricle.lexicon.cry.bank import NOT_A_CRY, TAKE_BURSTS, Take, key_of
from auricle.lexicon.cry.bursts import bursts_of
from auricle.lexicon.cry.detectors import Detector, ModelDetector, WindowDetector
from auricle.lexicon.cry.fingerprints import MAX_SOUND, fingerprint_of
from auricle.lexicon.cry.recognizer import RETUNED, CryRecognizer
from auricle.lexicon.cry.rules import RuleDetector
from auricle.lexicon.cry.settings import MethodSettings
from auricle.lexicon.events import CryStarted
from auricle.lexicon.recognizer import Recognizer, hear


class CryMode(TaughtMode, Builder):
    """Alert at a cry, and then hint at the need."""

    def build(self) -> CryRecognizer:
        setup, store = self.setup, ReferenceStore(self.setup, method_of(self.setup))
        return CryRecognizer(
            setup.settings.cry, detector(setup), store, live=setup.live, start_thread=setup.start_thread
        )

    def budget_mb(self) -> dict[str, float]:
        cry = self.setup.settings.cry
        budget = {"cry hints": 6.0, "cry.max_references": 0.02 * cry.max_references}
        if self.setup.settings.classic:
            return budget
        budget["cry model"] = 1.5
        if cry.classifier.model:
            from auricle.device.modes.classifier import classifier_mb

            return budget | classifier_mb(cry.classifier, "cry.classifier")
        return budget

    def enroll(self, label: str, takes: Sequence[tuple[str, Samples]]) -> list[str]:
        """Store takes under a need. Nothing is stored unless every take has a sound in it."""
        label, new, warnings = label_of(label), {}, []
        untaught = replace(self.setup, state_dir=self.setup.state_dir / "untaught", live=False)
        for name, samples in takes:
            bursts = bursts_of(samples, method_of(self.setup), TAKE_BURSTS)
            if not bursts:
                raise AuricleError(
                    f"{name}: no sound in it stands out for long enough to be a cry; nothing was enrolled"
                )
            new[name] = Take(key_of(samples.tobytes()), label, tuple(bursts), fingerprint_of(samples)).taught(label)
            if label == NOT_A_CRY and len(samples) > MAX_SOUND:
                warnings.append(f"{name}: only its first {MAX_SOUND // RATE} s will be known again")
            if label != NOT_A_CRY and not any(
                isinstance(event, CryStarted) for event in hear(CryMode(untaught).build(), samples)
            ):
                warnings.append(f"{name}: it would not raise the alert; is it a cry?")
        before, after = self.references().add(list(new.values()))
        was = {take.key: take.label for take in before}
        warnings += [
            f"{name}: it was already enrolled, as {was[take.key]}" for name, take in new.items() if take.key in was
        ]
        if dropped := len(was.keys() | {take.key for take in new.values()}) - len(after):
            warnings.append(f"the bank is full, so it let go of {dropped} of its oldest takes")
        if label != NOT_A_CRY and sum(take.label == label for take in after) < 2:
            warnings.append(f"{label} has one take; add a second")
        return warnings

    def inspect(self, samples: Samples) -> dict[str, Any]:
        from auricle.device.modes.cry.inspection import Inspection

        return Inspection(self.setup, method_of(self.setup), detector(self.setup), samples).report()

    def panels(self, samples: Samples) -> list[Panel]:
        from auricle.device.modes.cry.inspection import Inspection, panels

        return panels(Inspection(self.setup, method_of(self.setup), detector(self.setup), samples))

    def references(self) -> CryReferences:
        return CryReferences(self.setup)

    def survives(self, settings: Settings) -> bool:
        before = self.setup.settings
        retuned = replace(before.cry, **{key: getattr(settings.cry, key) for key in RETUNED})
        return (retuned, before.classic) == (settings.cry, settings.classic)

    def retuner(self, recognizer: Recognizer) -> Callable[[], None]:
        assert isinstance(recognizer, CryRecognizer)
        return partial(recognizer.retune, self.setup.settings.cry)

    def must_close_first(self, settings: Settings) -> bool:
        before = self.setup.settings.cry.classifier
        return before.model is not None and (before != settings.cry.classifier or "cry" not in settings.modes)


def method_of(setup: Setup) -> MethodSettings:
    method = setup.settings.cry.method
    return replace(method, voice=False) if setup.settings.classic else method


def detector(setup: Setup) -> Detector:
    cry = setup.settings.cry
    if setup.settings.classic:
        return RuleDetector()
    return _own_classifier(setup) if cry.classifier.model else ModelDetector()


def _own_classifier(setup: Setup) -> Detector:
    import soxr

    from auricle.device.modes.classifier import load_classifier

    cry = setup.settings.cry
    model = load_classifier(cry.classifier, "cry.classifier", keep=not setup.daemon)
    assert model is not None
    wanted = model.indices(cry.classes, "cry.classes")

    def classify(samples: Samples) -> float:
        window = soxr.resample(samples, RATE, model.rate)[: model.window]
        return float(model.scores(np.pad(window, (0, model.window - len(window))))[wanted].max())

    return WindowDetector(classify, window_s=model.window / model.rate, passing=model.threshold)
