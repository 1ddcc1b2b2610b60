"""The `logger` mode: clips and levels, on a schedule or when something sounds."""

from auricle.device.config.schema import Settings
from auricle.device.modes.base import Mode
from auricle.device.modes.classifier import classifier_mb
from auricle.device.modes.logger.background import BACKLOG_S, BackgroundLogger
from auricle.device.modes.logger.forecast import USUAL_RATE
from auricle.device.modes.logger.recorder import Logger
from auricle.device.modes.logger.stretch import history_s
from auricle.lexicon.errors import UsageError
from auricle.lexicon.recognizer import Recognizer

_SOURCES = {
    "cry_started": {"cry"},
    "command": {"command", "phonological", "syllable"},
    "wake": {"command", "phonological", "syllable"},
    "text": {"syllable"},
}
_FLAC_MB = 9.0


class LoggerMode(Mode):
    """The field recorder."""

    def build(self) -> Recognizer:
        settings = self.setup.settings.logger
        if settings.trigger == "event" and not any(
            _SOURCES[kind] & set(self.setup.settings.modes) for kind in settings.events
        ):
            raise UsageError(
                'logger.trigger is "event", but no chosen mode gives any of logger.events; add one to --mode'
            )
        return (
            BackgroundLogger(Logger(self.setup), start_thread=self.setup.start_thread)
            if self.setup.live
            else Logger(self.setup)
        )

    def budget_mb(self) -> dict[str, float]:
        settings = self.setup.settings.logger
        mb_per_s = (self.setup.settings.audio.rate or USUAL_RATE) * 4 / (1 << 20)
        parts = {
            "logger": BACKLOG_S * mb_per_s,
            "logger.pre_roll_s": history_s(settings) * mb_per_s,
            "logger.format": _FLAC_MB if settings.format == "flac" else 0.0,
            "logger.classifier": classifier_mb(settings.classifier),
        }
        return {name: size for name, size in parts.items() if size}

    def must_close_first(self, settings: Settings) -> bool:
        return True  # The old and the new would share their files.
