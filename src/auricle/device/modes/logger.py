"""The `logger` mode: clips and levels, on a schedule or when something sounds."""

from auricle.device.classifier import classifier_mb
from auricle.device.logger.background import BACKLOG_S, BackgroundLogger
from auricle.device.logger.forecast import USUAL_RATE
from auricle.device.logger.recorder import Logger
from auricle.device.logger.stretch import history_s
from auricle.device.setup import Setup
from auricle.lexicon.errors import UsageError
from auricle.lexicon.recognizer import Recognizer

_SOURCES = {
    "cry_started": {"cry"},
    "command": {"command", "phonological", "syllable"},
    "wake": {"command", "phonological", "syllable"},
    "text": {"syllable"},
}
_FLAC_MB = 9.0


def build(setup: Setup) -> Recognizer:
    settings = setup.settings.logger
    if settings.trigger == "event" and not any(_SOURCES[kind] & set(setup.settings.modes) for kind in settings.events):
        raise UsageError('logger.trigger is "event", but no chosen mode gives any of logger.events; add one to --mode')
    return BackgroundLogger(Logger(setup)) if setup.live else Logger(setup)


def budget_mb(setup: Setup) -> dict[str, float]:
    settings = setup.settings.logger
    mb_per_s = (setup.settings.audio.rate or USUAL_RATE) * 4 / (1 << 20)
    parts = {
        "logger": BACKLOG_S * mb_per_s,
        "logger.pre_roll_s": history_s(settings) * mb_per_s,
        "logger.format": _FLAC_MB if settings.format == "flac" else 0.0,
        "logger.classifier": classifier_mb(settings.classifier),
    }
    return {name: size for name, size in parts.items() if size}
