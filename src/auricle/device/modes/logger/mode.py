"""Build the `logger` mode, which keeps clips and levels on a schedule or when something sounds."""

from auricle.common.errors import UsageError
from auricle.device.config.schema import Settings
from auricle.device.modes.base import Builder, Mode
from auricle.device.modes.classifier import classifier_mb
from auricle.device.modes.logger.clip_files import SAMPLE_BYTES
from auricle.device.modes.logger.forecast import USUAL_RATE
from auricle.device.modes.logger.recorder import BACKLOG_S, BackgroundLogger, LoggerRecognizer
from auricle.device.modes.logger.selector import history_s
from auricle.lexicon.recognizer import Recognizer

_EVENT_MODES = {
    "cry_started": {"cry"},
    "command": {"command", "phonological", "syllable"},
    "wake": {"command", "phonological", "syllable"},
    "text": {"syllable"},
}
_FLAC_MB = 9.0
_SPEECH_MODEL_MB = 13.0
_REVIEW_MB, _SOUNDFILE_MB = 8.0, 5.0
"""The review page reads clips through the library that FLAC needs too."""
_MIB = 1 << 20


class LoggerMode(Mode, Builder):
    """Build the field recorder, and say what memory it needs."""

    def build(self) -> Recognizer:
        settings, modes = self.setup.settings.logger, set(self.setup.settings.modes)
        if settings.trigger == "event" and not any(_EVENT_MODES[kind] & modes for kind in settings.events):
            cause = 'logger.trigger is "event", but no chosen mode gives any of logger.events'
            raise UsageError(f"{cause}; add one to --mode")
        logger = LoggerRecognizer(self.setup)
        return BackgroundLogger(logger, start_thread=self.setup.start_thread) if self.setup.live else logger

    def budget_mb(self) -> dict[str, float]:
        settings, rate = self.setup.settings.logger, self.setup.settings.audio.rate or USUAL_RATE
        held_mb = settings.max_clip_s * settings.clip_rate(rate) * SAMPLE_BYTES / _MIB
        review_mb = _REVIEW_MB + (0 if settings.format == "flac" else _SOUNDFILE_MB)
        parts = {
            "logger": BACKLOG_S * rate * 4 / _MIB,
            "logger.pre_roll_s": history_s(settings) * rate * 4 / _MIB,
            "logger.format": _FLAC_MB if settings.format == "flac" else 0.0,
            "the review page": review_mb if self.setup.settings.web.on else 0.0,
            **classifier_mb(settings.classifier, "logger.classifier"),
            **classifier_mb(settings.range, "logger.range"),
            "logger.drop_speech, with max_clip_s": _SPEECH_MODEL_MB + held_mb if settings.drop_speech else 0.0,
        }
        return {name: size for name, size in parts.items() if size}

    def survives(self, settings: Settings) -> bool:
        keys = ("logger", "name", "room", "modes", "audio")
        return all(getattr(settings, key) == getattr(self.setup.settings, key) for key in keys)

    def must_close_first(self, settings: Settings) -> bool:
        return True  # The old and the new would share their files.
