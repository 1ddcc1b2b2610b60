"""Check what Auricle promises, from outside: by the events shown, the far ends, the relay's pin and the true time."""

import gc
import hashlib
import math
import os
from collections import Counter
from typing import TYPE_CHECKING

from auricle.lexicon.events import Record

if TYPE_CHECKING:
    from simulator.world import World

DEAF_S = 10.0
ACT_S, STALE_S, LATE_S = 3.0, 5.6, 10.6
"""A command acts within the first, never after the second, and reaches no sink as a command after the third."""
DELIVERY_S = 120.0
SETTLE_S = 200.0
"""With nothing wrong for this long, every fault has ended."""
MAX_THREADS, MAX_FILES, MAX_BYTES, MAX_OBJECTS = 16, 16, 4 << 20, 20_000
"""Files and objects are counted over what the first boot had."""


class BrokenPromiseError(AssertionError):
    pass


class Promises:
    def __init__(self, world: "World") -> None:
        self._world = world
        self.digest = hashlib.sha256()
        self.counts: Counter[str] = Counter()
        self.mute_ends = -math.inf
        self._ids: set[int] = set()
        self._owed: dict[tuple[str, int], float] = {}
        """Since when each sink is owed each alert."""
        self._released: set[tuple[str, int]] = set()
        """Those of them that were held back first. Such an alert dies with its run, since the cry raises another."""
        self._received: set[tuple[str, int]] = set()
        self._broken: list[str] = []
        self._baseline: tuple[int, int] | None = None
        self._checked_words = 0
        self._on_since: float | None = None
        self._last_on = -math.inf
        self._sink_troubled: dict[str, float] = {}
        self._sink_worked: dict[str, float] = {}
        self.begin_run()

    def begin_run(self) -> None:
        now = self._world.scheduler.now
        self._open: set[str] = set()
        self._listening_since = self._took = self._heard_well = self._troubled = self._card_troubled = now
        self._is_listening = self._taking = False
        self._storage_faults, self._card_troubles = 0, self._world.card.troubles
        self._unmuted_cry: tuple[int, float] | None = None

    def end_run(self, unstored: set[int]) -> None:
        self._is_listening, self._on_since = False, None
        self._owed = {key: at for key, at in self._owed.items() if key[1] not in unstored and key not in self._released}
        self._checked_words = len(self._world.room.said)

    def forget_sink(self, name: str) -> None:
        self._owed = {key: at for key, at in self._owed.items() if key[0] != name}

    def shown(self, record: Record) -> None:
        world, kind, label = self._world, record["type"], record["label"]
        self._note(kind, record)
        self._require(record["id"] not in self._ids, f"the id {record['id']} was used twice")
        self._ids.add(record["id"])
        if kind == "cry_started" and not world.hub.muted_until:
            self._owed |= dict.fromkeys(((name, record["id"]) for name in world.settled_sinks), world.scheduler.now)
        elif kind == "fault":
            self._fault(label)
        elif kind == "recovered":
            self._open.discard(label)
            name, now = label.removeprefix("sink:"), world.scheduler.now
            down_s = now - max(self._sink_worked.get(name, 0), world.reloaded_at)
            self._require(
                world.moods.get(name, "up") == "up" or name not in world.lasting_sinks or down_s < 15,
                f"{label} was ended while it lasts",
            )

    def received(self, sink: str, sent: Record) -> None:
        self._note(f"{sent['type']} to a sink", sent)
        if sent["type"] == "cry_started":
            self._received.add((sink, sent["id"]))
        elif sent["type"] == "command":
            age_s = self._world.scheduler.now - self._world.room.said[int(sent["phrase"])].at
            self._require(age_s <= LATE_S, f"a stale command, {age_s:.0f} s old, reached {sink} as a command")

    def taking(self) -> None:
        """Note that the listening thread asks for sound, or has been given it."""
        now, self._taking = self._world.scheduler.now, not self._taking
        if not self._is_listening:
            self._is_listening, self._listening_since, self._heard_well = True, now, now
        elif self._taking and self._world.room.stalled_until < self._took:
            self._require(now - self._took < 0.01, f"listening waited for {now - self._took:.2f} s")
        self._took = now

    def check(self) -> None:
        """Check everything that is cheap to check. This is called after every step."""
        if self._is_listening and not self._world.stopping:
            now = self._world.scheduler.now
            self._check_faults(now)
            self._check_alerts(now)
            self._check_relay(now)
            over_s = now - self.mute_ends
            self._require(
                not self._world.hub.muted_until or over_s < 1.5, f"a mute outlasts its time by {over_s:.0f} s"
            )
        if self._broken:
            raise BrokenPromiseError(self._broken[0])

    def check_resources(self, *, count_objects: bool) -> None:
        files = len(os.listdir("/proc/self/fd"))  # noqa: PTH208
        if self._baseline is None or count_objects:
            gc.collect()
            objects = len(gc.get_objects()) - len(self._world.room.said) - len(self._received)
            self._baseline = self._baseline or (files, objects)
            self._require(objects - self._baseline[1] < MAX_OBJECTS, f"{objects - self._baseline[1]} objects piled up")
        self._require(files - self._baseline[0] < MAX_FILES, f"{files} files are open")
        self._require(self._world.card.stored_bytes() < MAX_BYTES, "the stored bytes keep growing")

    def _fault(self, cause: str) -> None:
        self._require(cause not in self._open, f"the fault {cause} was told twice")
        self._require(not cause.startswith(("thread:", "output", "cry", "speech")), f"the daemon failed: {cause}")
        self._open.add(cause)
        if cause == "storage":
            self._storage_faults += 1
            troubles = self._world.card.troubles - self._card_troubles + 1
            self._require(self._storage_faults <= troubles, "one trouble of the card was told as several faults")
        elif cause.startswith("lost:"):
            self.forget_sink(cause.removeprefix("lost:"))

    def _check_faults(self, now: float) -> None:
        world, room = self._world, self._world.room
        stalled = now < room.stalled_until + 1
        if room.microphone == "well" or stalled:
            self._heard_well = now
        elif now - self._heard_well > DEAF_S:
            self._require(
                bool(self._open & {"microphone", "muted"}), f"a microphone that is {room.microphone} is untold"
            )
        for name, mood in world.moods.items():
            if mood != "up":
                self._sink_troubled[name] = self._troubled = now
            else:
                self._sink_worked[name] = now
        if room.microphone != "well" or stalled or not world.card.is_well:
            self._troubled = now
        elif now - self._troubled > SETTLE_S:
            self._require(not self._open, f"the faults {sorted(self._open)} outlast their causes")
        threads = sum(task.daemon for task in world.scheduler.tasks)
        self._require(threads <= MAX_THREADS, f"{threads} threads are running")

    def _check_alerts(self, now: float) -> None:
        hub = self._world.hub
        if hub.episode is None or hub.muted_until or hub.acknowledged or self._heard_well < now or not hub.listening:
            self._unmuted_cry = None
        elif self._unmuted_cry is None or self._unmuted_cry[0] != hub.episode or now < self._world.room.stalled_until:
            self._unmuted_cry = hub.episode, now
        elif now - self._unmuted_cry[1] > ACT_S:
            for key in ((name, hub.episode) for name in self._world.lasting_sinks):
                if key not in self._owed and key not in self._received:
                    self._owed[key] = now
                    self._released.add(key)
        for key, since in list(self._owed.items()):
            if key in self._received:
                del self._owed[key]
            elif now - max(since, self._listening_since, self._sink_troubled.get(key[0], 0)) > DELIVERY_S:
                self._require(False, f"alert {key[1]} never reached {key[0]}, and its loss was not told")

    def _check_relay(self, now: float) -> None:
        world, said = self._world, self._world.room.said
        if not world.relay_is_on():
            self._on_since = None
        else:
            self._last_on = now
            if self._on_since is None:
                self._on_since = now
                fresh = any(word.label == "on" and now - word.at <= STALE_S for word in said[-8:])
                self._require(fresh, "a stale command switched the relay on")
            self._require(now - self._on_since <= world.MAX_ON_S + 0.1, "the relay outlasted max_on_s")
        if self._checked_words < len(said) and now - (word := said[self._checked_words]).at > ACT_S:
            self._checked_words += 1
            hindered = max(world.room.stalled_until + 10, world.reloaded_at + 1, world.room_troubled_at) > word.at - 1
            if word.label == "on" and not hindered:
                self._require(self._last_on >= word.at, "a command that was heard in time did not move the relay")

    def _note(self, what: str, record: Record) -> None:
        self.counts[what] += 1
        self.digest.update(f"{self._world.scheduler.now:.6f} {what} {record['id']} {record['label']}".encode())

    def _require(self, holds: bool, otherwise: str) -> None:
        if not holds:
            self._broken.append(otherwise)
