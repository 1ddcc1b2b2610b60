"""The baby monitor."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from auricle.device.cry.library import Library
from auricle.device.cry.references import CryReferences, label_of
from auricle.device.modes import Panel
from auricle.device.setup import Setup
from auricle.dsp import RATE, Samples
from auricle.lexicon.classifier.settings import ClassifierSettings
from auricle.lexicon.cry.bank import NOT_A_CRY, TAKE_BURSTS, Take, key_of
from auricle.lexicon.cry.bursts import bursts_of
from auricle.lexicon.cry.detectors import MODEL, Detector, ModelDetector, WindowDetector
from auricle.lexicon.cry.prints import MAX_SOUND, print_of
from auricle.lexicon.cry.recognizer import CryRecognizer
from auricle.lexicon.cry.rules import RuleDetector
from auricle.lexicon.cry.settings import CrySettings, MethodSettings
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.events import CryStarted
from auricle.lexicon.recognizer import hear
from auricle.lexicon.runtime import shipped_session

references = CryReferences


def method_of(setup: Setup) -> MethodSettings:
    method = setup.settings.cry.method
    return replace(method, voice=False) if setup.settings.classic else method


def build(setup: Setup) -> CryRecognizer:
    return CryRecognizer(setup.settings.cry, detector(setup), Library(setup, method_of(setup)), live=setup.live)


def detector(setup: Setup) -> Detector:
    cry = setup.settings.cry
    if setup.settings.classic:
        return RuleDetector()
    return _own_classifier(cry) if cry.classifier.model else ModelDetector(shipped_session(MODEL))


def budget_mb(setup: Setup) -> dict[str, float]:
    cry = setup.settings.cry
    budget = {"cry hints": 6.0, "cry.max_references": 0.02 * cry.max_references}
    if setup.settings.classic:
        return budget
    if cry.classifier.model:
        from auricle.device.classifier import classifier_mb

        return budget | {"cry.classifier": classifier_mb(cry.classifier)}
    return budget | {"cry model": 1.5}


def enroll(setup: Setup, label: str, takes: Sequence[tuple[str, Samples]]) -> list[str]:
    """Nothing is stored unless every take has a sound in it."""
    label, new, warnings = label_of(label), {}, []
    untaught = replace(setup, state_dir=setup.state_dir / "untaught", live=False)
    for name, samples in takes:
        bursts = bursts_of(samples, method_of(setup), TAKE_BURSTS)
        if not bursts:
            raise AuricleError(f"{name}: no sound in it stands out for long enough to be a cry; nothing was enrolled")
        new[name] = Take(key_of(samples.tobytes()), label, tuple(bursts), print_of(samples)).taught(label)
        if label == NOT_A_CRY and len(samples) > MAX_SOUND:
            warnings.append(f"{name}: only its first {MAX_SOUND // RATE} s will be known again")
        if label != NOT_A_CRY and not any(isinstance(event, CryStarted) for event in hear(build(untaught), samples)):
            warnings.append(f"{name}: it would not raise the alert; is it a cry?")
    before, after = references(setup).add(list(new.values()))
    was = {take.key: take.label for take in before}
    warnings += [
        f"{name}: it was already enrolled, as {was[take.key]}" for name, take in new.items() if take.key in was
    ]
    if dropped := len(was.keys() | {take.key for take in new.values()}) - len(after):
        warnings.append(f"the bank is full, so it let go of {dropped} of its oldest takes")
    if label != NOT_A_CRY and sum(take.label == label for take in after) < 2:
        warnings.append(f"{label} has one take; add a second")
    return warnings


def inspect(setup: Setup, samples: Samples) -> dict[str, Any]:
    from auricle.device.cry.inspection import Inspection

    return Inspection(setup, method_of(setup), detector(setup), samples).report()


def panels(setup: Setup, samples: Samples) -> list[Panel]:
    from auricle.device.cry.inspection import Inspection
    from auricle.device.cry.picture import panels

    return panels(Inspection(setup, method_of(setup), detector(setup), samples))


@lru_cache(maxsize=1)
def _classifier(settings: ClassifierSettings) -> Any:
    from auricle.device.classifier import load_classifier

    return load_classifier(settings, "cry.classifier")


def _own_classifier(cry: CrySettings) -> Detector:
    import soxr

    model = _classifier(cry.classifier)
    wanted = model.indices(cry.classes, "cry.classes")

    def classify(samples: Samples) -> float:
        window = soxr.resample(samples, RATE, model.rate)[: model.window]
        return float(model.scores(np.pad(window, (0, model.window - len(window))))[wanted].max())

    return WindowDetector(classify, window_s=model.window / model.rate, passing=model.threshold)
