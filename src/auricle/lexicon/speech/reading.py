"""Find what an utterance holds: one command, several joined by "and", or the wake phrase with a request after it.

Most of what a device hears is none of these. All times are frames.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from auricle.lexicon.events import Event
from auricle.lexicon.speech.endpoints import INNER_PAUSE, MARGIN, SHORTEST, Endpointer, Utterance
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.joiners import is_blank, is_joiner, joiner_ends
from auricle.lexicon.speech.matcher import ANY, OVERLAP, Hit, MatcherSet, closest
from auricle.lexicon.speech.policy import MOST_IN_A_BREATH, CommandPolicy

AMID_TALK = 100
"""This soon after as loud a voice, a stray word is far likelier than a command."""
_SAME_VOICE_DB = 10
_REMEMBERED = 12  # Utterances.
_LOOKS = (0.35, 0.6, 1.0)
"""While speech goes on, the wake phrase is looked for after these shares of the longest that it could take."""
_RECUTS = (-4, 3)
"""With no pause after the wake phrase its end is unsure, so a rejected request is also tried from these frames on."""
_WORTH_CUTTING = 0.001
"""An opening with a lower score is not judged again by itself."""
_STANDS_ALONE = 35
"""Commands need no "and" between them if each is this long. Shorter ones follow each other by chance."""


class _Request(NamedTuple):
    """The commands of one breath, or a near miss. It is `joined` if it goes on with the request before."""

    hits: list[Hit]
    joined: bool = False

    @property
    def accepted(self) -> bool:
        return self.hits[-1].accepted


class _Held(NamedTuple):
    """A request that waits until frame `until`, in case the speaker goes on."""

    request: _Request
    until: int
    peak_db: float


class UtteranceReader:
    """Ask the matchers for what the policy wants, and hand it what they find."""

    def __init__(self, matchers: MatcherSet, endpointer: Endpointer, policy: CommandPolicy) -> None:
        self._matchers, self._endpointer, self._policy = matchers, endpointer, policy
        self._held: _Held | None = None
        self._searched: dict[int, float] = {}  # By an utterance's start: how far it was searched for the wake phrase.
        self._opened_at = -1  # The start of the latest utterance that began with a command, and went on.

    @property
    def waits_until(self) -> int:
        return self._held.until if self._held else 0

    def drop_unknown(self) -> None:
        """Forget what waits, if the matchers no longer know it."""
        if self._held and not all(self._matchers.knows(hit.label) for hit in self._held.request.hits):
            self._held = None

    def read(self, readings: list[Utterance], others: list[Hit]) -> list[Event]:
        """Decide on an utterance that has ended, alone or with those just before it. `others` are hits found in it."""
        policy, newest = self._policy, readings[0]
        events = self._release() if self._held and newest.start > self._held.until else []
        hold = partial(_Held, until=newest.stop + INNER_PAUSE, peak_db=readings[-1].peak_db)
        fresh = [one for one in readings if one.start >= policy.used_until - OVERLAP]
        apart = [one for one in fresh if one.apart or policy.follows_wake(one.start)]
        request = self._request(apart, others if policy.takes_commands(newest.start) else [])
        if not (request and request.accepted):
            request = self._joined_on(readings) or request
        if request and request.accepted and policy.counts(request.hits[0], joined=request.joined):
            held, last = self._held, request.hits[-1]
            if held and held.request.accepted and request.hits[0].start >= held.request.hits[-1].stop - OVERLAP:
                events += self._release()
            self._held = hold(request)
            return events if last.may_continue and policy.is_command(last) else events + self._release()
        if self._held is None or newest.peak_db > self._held.peak_db - _SAME_VOICE_DB:
            # If the speaker went on with words that are no command, what waited was only the start of them.
            self._held = hold(request) if request and request.hits[-1].failed_word else None
        for one in reversed(apart):
            if woken := self._wake_opening(one):
                rest = [replace(each, start=max(each.start, policy.used_until)) for each in readings]
                return events + woken + self.read(rest[: readings.index(one) + 1], [])
        return events

    def go_on(self, *, last: bool) -> list[Event]:
        """Give what has waited long enough, and the wake phrase if it opens the speech that is still going on."""
        held, endpointer, events = self._held, self._endpointer, []
        if held and (last or (endpointer.now >= held.until and endpointer.peak_db < held.peak_db - _SAME_VOICE_DB)):
            events = self._release()
        if self._policy.settings.wake and (speech := endpointer.so_far()) and speech.apart:
            longest = self._matchers.longest(self._policy.settings.wake)
            searched = self._searched.get(speech.start, 0)
            if any(searched < share * longest <= speech.stop - speech.start for share in _LOOKS):
                events += self._wake_opening(speech)
        return events

    def _request(self, apart: list[Utterance], others: list[Hit]) -> _Request | None:
        """Find the closest request in some readings, the longest first: a command is not the tail of a longer one."""
        hit: Hit | None = None
        rejected: list[Utterance] = []
        for one in reversed(apart):
            if (hit := closest([hit, self._alone(one)])) and hit.accepted:
                break
            rejected.insert(0, one)
        hit = closest([hit, *others])
        for one in reversed(rejected):
            # Searching all of a conversation for openings would cost as much again as the speech model.
            is_first_try = one is apart[0] and not self._is_amid_talk(one)
            is_worth_it = is_first_try or one.start == self._opened_at or (hit and hit.accepted)
            if is_worth_it and self._policy.takes_commands(one.start) and self._is_held_whole(one):
                several = self._several(self._unused_frames(one), MOST_IN_A_BREATH, start=one.start)
                if several and (several[-1].accepted or not (hit and hit.accepted)):
                    return _Request(several)
        if hit and not hit.accepted:
            self._policy.latest_score = hit.score
        return _Request([hit]) if hit else None

    def _alone(self, utterance: Utterance) -> Hit | None:
        """Match an utterance as one phrase."""
        policy, frames = self._policy, self._unused_frames(utterance)
        is_cut = policy.follows_wake(utterance.start) and utterance.start <= policy.used_until + SHORTEST
        recut = (self._endpointer.between(policy.used_until + shift, frames.stop) for shift in _RECUTS if is_cut)
        hit = None
        for piece in chain([frames], recut):
            hit = closest([hit, *(self._matchers.match(piece, only=only) for only in policy.wanted(utterance.start))])
            if hit and hit.accepted:
                break
        if hit and self._is_amid_talk(utterance):
            policy.latest_score = hit.score
            return hit if hit.score >= self._matchers.amid_talk(hit) else None
        return hit

    def _is_amid_talk(self, utterance: Utterance) -> bool:
        """Tell whether as loud a voice has just said something that was no command."""
        waiting = self._held.request if self._held else None
        commanded = waiting.hits[-1].stop if waiting and waiting.accepted else self._policy.used_until
        since = max(utterance.start - AMID_TALK, commanded + MARGIN if commanded else 0)
        return self._endpointer.after_speech(utterance, since=since)

    def _several(self, frames: Frames, most: int, *, start: int | None = None) -> list[Hit]:
        """Split `frames` into two commands or more. If one is only a near miss, return that alone.

        If they are an utterance from frame `start`, it is tried again when the speaker goes on after a hesitation.
        """
        first = self._cut_out(self._matchers.match_opening(frames), frames) if most > 1 else None
        if first is None or not first.accepted or not self._policy.is_command(first):
            return []
        self._opened_at = self._opened_at if start is None else start
        rest = frames.between(first.stop, frames.stop)
        hits = self._after_joiner(rest, most - 1)
        if not (hits and hits[-1].accepted) and first.stop - first.start >= _STANDS_ALONE:
            bare = self._commands(rest, most - 1)
            if bare and bare[0].stop - bare[0].start >= _STANDS_ALONE and is_blank(rest.between(0, bare[0].start)):
                hits = bare
        return [first, *hits] if hits and hits[-1].accepted else hits

    def _after_joiner(self, frames: Frames, most: int) -> list[Hit]:
        """Find the commands in frames that begin with "and" or "then"."""
        found = (self._commands(frames.between(end, frames.stop), most) for end in joiner_ends(frames))
        joined = (hits for hits in found if hits and is_joiner(frames.between(frames.start, hits[0].start)))
        return max(joined, key=lambda hits: min(hit.score for hit in hits), default=[])

    def _commands(self, frames: Frames, most: int) -> list[Hit]:
        """Find the one or more commands that `frames` are, or else a near miss."""
        hit = self._matchers.match(frames) if frames.speech.any() else None
        whole = [hit] if hit and self._policy.is_command(hit) and (hit.accepted or hit.failed_word) else []
        return whole if whole and whole[0].accepted else self._several(frames, most) or whole

    def _joined_on(self, readings: list[Utterance]) -> _Request | None:
        """Find commands that "and" adds to a request which has been taken."""
        policy = self._policy
        for one in reversed(readings):
            if one.stop > policy.used_until + MARGIN and policy.may_join(one.start) and self._is_held_whole(one):
                hits = self._after_joiner(self._unused_frames(one), MOST_IN_A_BREATH - 1)
                if hits and hits[-1].accepted:
                    return _Request(hits, joined=True)
        return None

    def _wake_opening(self, utterance: Utterance) -> list[Event]:
        """Take the wake phrase, if more speech follows it in `utterance`. What follows is then an utterance."""
        policy, wake = self._policy, self._policy.settings.wake
        is_new = utterance.start > policy.used_until or not policy.used_until
        if not (wake and is_new and self._is_held_whole(utterance)):
            return []
        if self._searched.get(utterance.start, 0) >= self._matchers.longest(wake):
            return []
        frames = self._unused_frames(utterance)
        found = self._matchers.match_opening(frames, only=wake)
        self._searched = dict(list(self._searched.items())[-_REMEMBERED:])
        self._searched[utterance.start] = utterance.stop - utterance.start if found else math.inf
        is_clear = found and found.accepted and found.start <= utterance.start + MARGIN
        hit = found if is_clear else self._cut_out(found, frames, wake)
        if hit is None or utterance.stop - hit.stop < MARGIN or not policy.counts(hit):
            return []
        self._endpointer.start_last_at(hit.stop)
        return self._release() + policy.take(hit)

    def _cut_out(self, opening: Hit | None, frames: Frames, only: str | None = ANY) -> Hit | None:
        """Judge an opening as if it stood apart, if more speech follows it in `frames`."""
        if opening is None or opening.score < _WORTH_CUTTING:
            return None
        goes_on = frames.between(opening.stop + SHORTEST, frames.stop).speech.any()
        return self._matchers.match(frames.between(frames.start, opening.stop + 1), only=only) if goes_on else None

    def _is_held_whole(self, utterance: Utterance) -> bool:
        """Tell whether its first frames are still held. Without them, its middle could pass for its opening."""
        return utterance.stop - max(utterance.start, self._policy.used_until) <= self._endpointer.keep

    def _unused_frames(self, utterance: Utterance) -> Frames:
        frames = self._endpointer.frames_of(utterance)
        return frames.between(self._policy.used_until, frames.stop)

    def _release(self) -> list[Event]:
        held, self._held = self._held, None
        if held is None:
            return []
        hits, joined = held.request
        if not held.request.accepted:
            return self._policy.miss(hits[-1])
        return [event for at, hit in enumerate(hits) for event in self._policy.take(hit, joined=joined or at > 0)]
