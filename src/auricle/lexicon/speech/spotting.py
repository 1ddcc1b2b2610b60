"""Find commands inside running speech, for `speech.in_running_speech`. All times are frames."""

from auricle.lexicon.events import Event
from auricle.lexicon.speech.endpoints import INNER_PAUSE, Endpointer, Utterance
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import ANY, OVERLAP, Hit, Matcher, MatcherSet, closest
from auricle.lexicon.speech.policy import CommandPolicy

_SETTLE = 6  # A command waits this long for a better reading.
_ONE_BREATH = 100  # Commands in speech with no pause are at least this far apart.


class RunningSpeech:
    """Choose among the hits that overlap, and hand the policy each once it has settled."""

    def __init__(self, matchers: MatcherSet, endpointer: Endpointer, policy: CommandPolicy) -> None:
        self._matchers, self._endpointer, self._policy = matchers, endpointer, policy
        self._best: Hit | None = None
        self._breath_until = 0
        self._resting: list[Matcher] = []

    def drop_unknown(self) -> None:
        """Forget what waits, if the matchers no longer know it."""
        if self._best and not self._matchers.knows(self._best.label):
            self._best = None

    def hear(self, frames: Frames, others: list[Hit], *, ended: Utterance | None, last: bool) -> list[Event]:
        """Search the next frames. `others` are hits found in them, and `ended` an utterance that ends there."""
        events = []
        for hit in sorted(others + self._spot(frames), key=lambda hit: hit.stop):
            if self._best and hit.start >= self._best.stop - OVERLAP and hit.accepted:
                events += self._take()
            if self._counts(hit):
                best = self._best if self._best and self._counts(self._best) else None
                self._best = (
                    hit if best and best.may_continue and hit.stop > best.stop + OVERLAP else closest([best, hit])
                )
        if self._best and (last or self._has_settled(self._best)):
            events += self._take()
        if ended:
            self._breath_until = min(self._breath_until, ended.stop - OVERLAP)
        return events

    def _spot(self, frames: Frames) -> list[Hit]:
        """Ask the matchers that can matter. One that has rested first hears what came since the wake phrase."""
        policy, hits = self._policy, []
        is_awake = policy.takes_commands(frames.start - self._matchers.longest())  # A command may have begun by then.
        asked = self._matchers.knowing(ANY if is_awake else policy.settings.wake)
        for matcher in asked:
            if matcher in self._resting:
                matcher.skip()
                hits += matcher.spot(self._endpointer.between(min(policy.used_until, frames.start), frames.stop))
            else:
                hits += matcher.spot(frames)
        self._resting = [matcher for matcher in self._matchers.all if matcher not in asked]
        return hits

    def _counts(self, hit: Hit) -> bool:
        """Leave out the answers: a "yes" inside other talk confirms nothing."""
        policy = self._policy
        is_wanted = hit.label == policy.settings.wake or policy.is_command(hit)
        return policy.counts(hit) and is_wanted and hit.start >= self._breath_until

    def _has_settled(self, hit: Hit) -> bool:
        endpointer = self._endpointer
        if hit.may_continue and self._policy.is_command(hit):
            return endpointer.quiet_for >= INNER_PAUSE or endpointer.now >= hit.start + self._matchers.longest()
        return endpointer.now >= hit.stop + _SETTLE

    def _take(self) -> list[Event]:
        hit, self._best = self._best, None
        if hit is None or not self._counts(hit):
            return []
        if self._endpointer.speaking and self._policy.is_command(hit):
            self._breath_until = hit.stop + _ONE_BREATH
        return self._policy.take(hit)
