"""Load the user's own classifier, which a section of the settings names."""

from weakref import WeakValueDictionary

from auricle.device.config.text_files import read_text_file
from auricle.device.modes.base import ONNXRUNTIME_MB
from auricle.lexicon.classifier.engines import is_tflite
from auricle.lexicon.classifier.labels import parse_labels
from auricle.lexicon.classifier.model import Classifier
from auricle.lexicon.classifier.settings import ClassifierSettings
from auricle.lexicon.errors import UsageError
from auricle.lexicon.storage import signature

_LITERT_MB = 12.0
_SESSION_MB = 4.0
_COPIES = 2.5
"""The weights as stored, as repacked for the processor, and the activations."""
_in_use: WeakValueDictionary[object, Classifier] = WeakValueDictionary()
_kept: dict[str, Classifier] = {}


def load_classifier(settings: ClassifierSettings, key: str, *, keep: bool = False) -> Classifier | None:
    """Return the classifier of the section `key`, or None if it names none. One that does not fit is a UsageError.

    One that is in use is shared, so a reload holds no second copy. With `keep` it also stays loaded between streams.
    """
    if settings.model is None or settings.labels is None:
        return None
    try:
        labels = parse_labels(read_text_file(settings.labels))
    except ValueError as error:
        raise UsageError(f"{settings.labels}: {error}") from error
    if not labels:
        raise UsageError(f"{settings.labels}: there are no labels in it")
    identity = (settings, key, signature(settings.model), signature(settings.labels))
    _in_use[identity] = classifier = _in_use.get(identity) or Classifier(settings.model, labels, settings, key)
    if keep:
        _kept[key] = classifier
    return classifier


def classifier_mb(settings: ClassifierSettings, key: str) -> dict[str, float]:
    """Estimate the memory that the classifier of the section `key` adds, from the size of its file."""
    if settings.model is None:
        return {}
    weights_mb = _COPIES * settings.model.stat().st_size / (1 << 20)
    if is_tflite(settings.model):
        return {key: _LITERT_MB + weights_mb}
    return {key: _SESSION_MB + weights_mb} | ONNXRUNTIME_MB
