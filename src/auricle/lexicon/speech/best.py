"""`analyze --best`: naming the closest command in a stream, even one that would be rejected."""

from auricle.lexicon.events import Event
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.listener import Listener
from auricle.lexicon.speech.matcher import Hit, closest
from auricle.lexicon.speech.utterances import MARGIN, Utterance


class BestCommand(Listener):
    """Gives exactly one command, at the end of the stream, provided that any is known."""

    _best: Hit | None = None
    _searched_until = 0

    def _decide(self, frames: Frames, ends: list[list[Utterance]], hits: list[Hit], *, last: bool) -> list[Event]:
        found: list[Hit | None] = [self._best, *hits]
        for readings in ends:
            found += [self._match(one.start - MARGIN, one.stop + MARGIN) for one in readings]
        # Speech that is too long to be a command is searched for one, in windows that overlap by half.
        overlong = self._utterances.spoken_for > self._longest > 0
        if overlong and frames.stop >= self._searched_until + self._longest:
            self._searched_until = frames.stop
            found.append(self._latest(frames))
        elif any(readings[0].stop - readings[0].start > self._longest > 0 for readings in ends):
            found.append(self._latest(frames))
        self._best = closest(found)
        if not last:
            return []
        hit = self._best or self._latest(frames) or self._any(frames)
        return [self._command(hit)] if hit else []

    def _latest(self, frames: Frames) -> Hit | None:
        return self._match(frames.start - 2 * self._longest, frames.stop, inside=True)

    def _any(self, frames: Frames) -> Hit | None:
        """Nothing fits at all, so every command is as close as any other."""
        named = ((matcher.mode, label) for matcher in self._matchers for label in matcher.labels)
        return next((Hit(mode, label, 0, frames.stop, 0.0) for mode, label in named), None)
