"""Define the one interface that every mode has."""

from abc import ABC, abstractmethod

from auricle.dsp import Samples
from auricle.lexicon.events import Event


class Recognizer(ABC):
    """Turn one stream of sound into events. Time is counted in samples, and how the stream is cut changes nothing."""

    resting = False
    """Whether any event is still a second of sound away or more, so that sound need not be hurried to it."""

    @abstractmethod
    def feed(self, samples: Samples) -> list[Event]:
        """Hear the next stretch of the stream, of any length."""

    @abstractmethod
    def flush(self) -> list[Event]:
        """End the stream: report what is pending, and let go of threads and files."""

    def spare_samples(self) -> int:
        """Count the samples that must come before it can give any event. Until then, sound need not be fed singly."""
        return 0

    def readings(self) -> dict[str, float]:
        """Return live values that explain why it does or does not fire, such as a score and its threshold."""
        return {}

    def refresh(self) -> None:  # noqa: B027
        """Take up what was taught or enrolled since the last call. The daemon calls this every few seconds."""


def hear(recognizer: Recognizer, samples: Samples) -> list[Event]:
    """Return every event of a whole stream."""
    return recognizer.feed(samples) + recognizer.flush()
