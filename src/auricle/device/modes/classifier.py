"""Load the user's own classifier, which a section of the settings names."""

from pathlib import Path
from weakref import WeakValueDictionary

from auricle.common.errors import UsageError
from auricle.common.files import signature
from auricle.device.config.text_files import read_text_file
from auricle.lexicon.classifier.engines import is_tflite
from auricle.lexicon.classifier.labels import MAX_LABELS_BYTES, parse_labels
from auricle.lexicon.classifier.model import Classifier
from auricle.lexicon.classifier.settings import ClassifierSettings, RangeSettings

_LITERT_MB = 12.0
_ONNXRUNTIME_MB, _SESSION_MB = 19.0, 4.0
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
    identity = (settings, key, signature(settings.model), signature(settings.labels))
    classifier = _in_use.get(identity) or Classifier(settings.model, read_labels(settings.labels), settings, key)
    _in_use[identity] = classifier
    if keep:
        _kept[key] = classifier
    return classifier


def read_labels(path: Path) -> list[str]:
    """List the classes in a labels file, or raise UsageError."""
    try:
        labels = parse_labels(read_text_file(path, max_bytes=MAX_LABELS_BYTES))
    except ValueError as error:
        raise UsageError(f"{path}: {error}") from error
    if not labels:
        raise UsageError(f"{path}: there are no labels in it")
    return labels


def classifier_mb(settings: ClassifierSettings | RangeSettings, key: str) -> dict[str, float]:
    """Estimate the memory that the model of the section `key` adds, from the size of its file."""
    if settings.model is None:
        return {}
    weights_mb = _COPIES * settings.model.stat().st_size / (1 << 20)
    if is_tflite(settings.model):
        return {key: _LITERT_MB + weights_mb}
    return {key: _SESSION_MB + weights_mb, "onnxruntime": _ONNXRUNTIME_MB}
