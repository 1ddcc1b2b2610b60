"""The `syllable` mode as the speech recognizer sees it."""

from auricle.lexicon.events import Event
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import Hit, Matcher
from auricle.lexicon.syllable.commands import MODE, Commands
from auricle.lexicon.syllable.dictation import LONGEST, Dictation
from auricle.lexicon.syllable.reader import Reader
from auricle.lexicon.syllable.settings import SyllableSettings

_FRAMES_A_WORD = 50


class SyllableMatcher(Matcher):
    """It follows the stream to write it down. Commands are asked for apart, since they cannot wait for a long pause."""

    mode = MODE

    def __init__(self, reader: Reader, commands: Commands, settings: SyllableSettings) -> None:
        self._reader, self._commands, self._dictation = reader, commands, Dictation(reader, settings)
        self.labels = commands.labels
        self.longest = min(LONGEST, _FRAMES_A_WORD * (commands.most_words + 1)) if self.labels else 0

    def follow(self, frames: Frames) -> list[Hit | Event]:
        return [*self._dictation.feed(frames)]

    def flush(self) -> list[Hit | Event]:
        return [*self._dictation.flush()]

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit | None:
        if not self.labels:
            return None
        words = self._reader.readings(self._reader.variants(frames)[:3])[0].words
        return self._commands.find(words, frames.start, inside=inside, only=only)
