"""Loading the classifier that a section of the settings names."""

from auricle.device.typed import read_typed
from auricle.lexicon.classifier.engines import is_tflite
from auricle.lexicon.classifier.labels import parse_labels
from auricle.lexicon.classifier.model import Classifier
from auricle.lexicon.classifier.settings import ClassifierSettings
from auricle.lexicon.errors import UsageError

_LITERT_MB = 12.0
_SESSION_MB = 4.0
_COPIES = 2.5
"""The weights as stored, as repacked for the processor, and the activations."""


def load_classifier(settings: ClassifierSettings, key: str) -> Classifier | None:
    """The classifier of the section `key`, or None if it names none. One that does not fit is a UsageError."""
    if settings.model is None or settings.labels is None:
        return None
    try:
        labels = parse_labels(read_typed(settings.labels))
    except ValueError as error:
        raise UsageError(f"{settings.labels}: {error}") from error
    if not labels:
        raise UsageError(f"{settings.labels}: there are no labels in it")
    return Classifier(settings.model, labels, settings, key)


def classifier_mb(settings: ClassifierSettings) -> float:
    """An estimate of the memory that it adds, from the size of its file."""
    if settings.model is None:
        return 0.0
    library_mb = _LITERT_MB if is_tflite(settings.model) else _SESSION_MB
    return library_mb + _COPIES * settings.model.stat().st_size / (1 << 20)
