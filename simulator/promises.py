"""Check what Auricle promises, from outside: by the events shown, the far ends, the relay's pin and the true time."""

import gc
import hashlib
import math
import os
from collections import Counter
from typing import TYPE_CHECKING

from auricle.lexicon.events import Record
from simulator.damage import Damage
from simulator.ringing import Ringing
from simulator.settings import MAX_ON_S

if TYPE_CHECKING:
    from simulator.world import World

DEAF_S = 10.0
ACT_S, STALE_S, LATE_S = 3.0, 5.6, 10.6
"""A command acts within the first, never after the second, and reaches no sink as a command after the third."""
DELIVERY_S = 120.0
DAMAGE_S = 90.0
SETTLE_S = 200.0
"""With nothing wrong for this long, every fault has ended. One that tells of a past loss has this long too."""
MAX_THREADS, MAX_FILES, MAX_BYTES, MAX_OBJECTS = 16, 16, 4 << 20, 20_000
"""Files and objects are counted over what the first boot had."""
MAX_LEFTOVERS = 6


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
        self.no_words_until = -math.inf
        """Until then the speech mode has a reason not to start."""
        self.sound_since = self.sound_until = 0.0
        """The latest stretch in which the daemon listened on a sound card."""
        self._damage: Damage | None = None
        self._damaged_at = self._owed_before_damage = self._alerted_at = -math.inf
        self.ringing = Ringing(world)
        self.begin_run()

    def begin_run(self) -> None:
        now = self._world.scheduler.now
        self.ringing.begin_run()
        self._open: dict[str, float] = {}
        """When each fault that has not ended was raised."""
        self._listening_since = self._took = self._heard_well = self._troubled = self._card_troubled = now
        self._is_listening = self._taking = False
        self._has_begun = True
        self._proven: set[str] = set()
        """The sinks that have taken an event in this run. That ends an earlier run's fault, whatever comes after."""
        self._storage_faults, self._card_troubles = 0, self._world.card.troubles
        self._unmuted_cry: tuple[int, float] | None = None

    def end_run(self, unstored: set[int], unshown: list[Record]) -> None:
        self._is_listening, self._on_since = False, None
        self.ringing.end_run(unstored, unshown)
        self._owed = {key: at for key, at in self._owed.items() if key[1] not in unstored and key not in self._released}
        self._checked_words = len(self._world.room.said)
        if not self._has_begun:  # The power went before the daemon started, so the next one finds any damage.
            return
        if self._damage and self._world.scheduler.now - self._listening_since < DAMAGE_S:
            self._excuse_damage()  # It may have been found, with no time left to tell of it.
        self._damage, self._has_begun = None, False

    def damaged(self, damage: Damage) -> None:
        self._damage = damage
        self.ringing.damaged()
        self._damaged_at = self._owed_before_damage = self._world.scheduler.now
        self.counts["damaged file"] += 1

    def written_anew(self, name: str) -> None:
        """Note that a file is replaced whole, so that damage to it has cost nothing and may go unseen."""
        if self._damage and self._damage.name == name:
            self._damage = None

    def forget_sink(self, name: str) -> None:
        self._owed = {key: at for key, at in self._owed.items() if key[0] != name}

    def shown(self, record: Record) -> None:
        world, kind, label = self._world, record["type"], record["label"]
        self._note(kind, record)
        self._look_at_relay()
        self.require(record["id"] not in self._ids, f"the id {record['id']} was used twice")
        self._ids.add(record["id"])
        self.ringing.shown(record)
        if self._damage and kind in ("fault", "notice"):
            if label in ("queue", "ledger"):
                self._excuse_damage()
            if label in self._damage.must_be_told_as:
                self._damaged_at, self._damage = -math.inf, self._damage if label == "storage" else None
        if kind == "cry_started":
            self._alerted_at = world.scheduler.now
        elif kind == "cry_ended":
            cut_off = world.stopping or max(world.room.calmed_at, world.room_troubled_at) > self._alerted_at - 20
            self.require(cut_off or not world.room.crying, "a cry was ended while it went on")
        if kind == "cry_started" and not world.hub.muted_until:
            self._owed |= dict.fromkeys(((name, record["id"]) for name in world.settled_sinks), world.scheduler.now)
        elif kind == "fault":
            self._fault(label)
        elif kind == "recovered":
            is_inherited = self._open.pop(label, None) is None
            name, now = label.removeprefix("sink:"), world.scheduler.now
            down_s = now - max(self._sink_worked.get(name, 0), world.reloaded_at)
            is_over = world.moods.get(name, "up") == "up" or down_s < 15 or (is_inherited and name in self._proven)
            self.require(is_over or name not in world.lasting_sinks, f"{label} was ended while it lasts")

    def received(self, sink: str, sent: Record) -> None:
        self._note(f"{sent['type']} to a sink", sent)
        self.ringing.received(sink, sent)
        if self._world.moods.get(sink, "up") == "up":
            self._proven.add(sink)
        if sent["type"] == "cry_started":
            self._received.add((sink, sent["id"]))
        elif sent["type"] == "command":
            age_s = self._world.scheduler.now - self._world.room.said[int(sent["phrase"])].at
            self.require(age_s <= LATE_S, f"a stale command, {age_s:.0f} s old, reached {sink} as a command")

    def taking(self) -> None:
        """Note that the listening thread asks for sound, or has been given it."""
        now, self._taking = self._world.scheduler.now, not self._taking
        if not self._is_listening:
            self._is_listening, self._listening_since, self._heard_well = True, now, now
        elif self._taking and self._world.room.stalled_until < self._took:
            self.require(now - self._took < 0.01, f"listening waited for {now - self._took:.2f} s")
        self._took = now

    def check(self, *, time_passes: bool) -> None:
        """Check everything that is cheap to check. This is called after every step."""
        self._look_at_relay()
        if time_passes and self._is_listening and not self._world.stopping:
            now = self._world.scheduler.now
            self._check_faults(now)
            self._check_damage(now)
            self._check_alerts(now)
            self.ringing.check(now, self._listening_since)
            self._check_relay(now)
            over_s = now - self.mute_ends
            self.require(not self._world.hub.muted_until or over_s < 1.5, f"a mute outlasts its time by {over_s:.0f} s")
        if self._broken:
            raise BrokenPromiseError(self._broken[0])

    def check_resources(self, *, count_objects: bool) -> None:
        files = len(os.listdir("/proc/self/fd"))  # noqa: PTH208
        if self._baseline is None or count_objects:
            gc.collect()
            objects = len(gc.get_objects()) - len(self._world.room.said) - len(self._received)
            self._baseline = self._baseline or (files, objects)
            self.require(objects - self._baseline[1] < MAX_OBJECTS, f"{objects - self._baseline[1]} objects piled up")
        self.require(files - self._baseline[0] < MAX_FILES, f"{files} files are open")
        self.require(self._world.card.stored_bytes() < MAX_BYTES, "the stored bytes keep growing")
        self.require(len(list(self._world.card.folder.glob(".*"))) <= MAX_LEFTOVERS, "half-written files pile up")

    def _fault(self, cause: str) -> None:
        self.require(cause not in self._open, f"the fault {cause} was told twice")
        expected = cause == "speech" and self._world.scheduler.now < self.no_words_until
        failed = cause.startswith(("thread:", "output", "cry", "speech", "delivery", "attention", "relays"))
        self.require(expected or not failed, f"the daemon failed: {cause}")
        self._open[cause] = self._world.scheduler.now
        if cause == "storage":
            self._storage_faults += 1
            troubles = self._world.card.troubles - self._card_troubles + 1
            self.require(self._storage_faults <= troubles, "one trouble of the card was told as several faults")
        elif cause.startswith("lost:"):
            self.forget_sink(cause.removeprefix("lost:"))

    def _check_faults(self, now: float) -> None:
        world, room = self._world, self._world.room
        stalled = now < room.stalled_until + 1
        if room.microphone == "well" or stalled:
            self._heard_well = now
        elif now - self._heard_well > DEAF_S:
            self.require(
                bool(self._open.keys() & {"microphone", "muted"}), f"a microphone that is {room.microphone} is untold"
            )
        for name, mood in world.moods.items():
            if mood != "up":
                self._sink_troubled[name] = self._troubled = now
            else:
                self._sink_worked[name] = now
        if room.microphone != "well" or stalled or not world.card.is_well or now < self.no_words_until:
            self._troubled = now
        elif self._open and now - max(self._troubled, min(self._open.values())) > SETTLE_S:
            self.require(False, f"the faults {sorted(self._open)} outlast their causes")
        if len(world.scheduler.tasks) > MAX_THREADS:
            threads = sum(task.daemon and task.name != "ask" for task in world.scheduler.tasks)  # Those are ours.
            self.require(threads <= MAX_THREADS, f"{threads} threads are running")

    def _check_damage(self, now: float) -> None:
        if not self._world.card.is_well:
            self.sound_since = now
        self.sound_since, self.sound_until = max(self.sound_since, self._listening_since), now
        if self._damage and self._damaged_at > -math.inf and now - max(self._damaged_at, self.sound_since) > DAMAGE_S:
            self.require(not self._damage.must_be_told_as, f"nobody was told of {self._damage}")

    def _excuse_damage(self) -> None:
        """Let off the alerts that were owed when a database was damaged, since that was told."""
        if self._damage and ".db" in self._damage.name:
            self._owed = {key: at for key, at in self._owed.items() if at > self._owed_before_damage}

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
            if key in self._received or self.ringing.is_spared(key[0]):
                del self._owed[key]
            elif now - max(since, self._listening_since, self._sink_troubled.get(key[0], 0)) > DELIVERY_S:
                self.require(False, f"alert {key[1]} never reached {key[0]}, and its loss was not told")

    def _look_at_relay(self) -> None:
        """Notice how it stands. The next command may switch it back before any time passes, even in this step."""
        if self._world.relay_is_on():
            self._last_on = self._world.scheduler.now
        else:
            self._on_since = None

    def _check_relay(self, now: float) -> None:
        world, said = self._world, self._world.room.said
        if not world.relay_is_on():
            self._on_since = None
        else:
            self._last_on = now
            if self._on_since is None:
                self._on_since = now
                fresh = any(word.label == "on" and now - word.at <= STALE_S for word in said[-8:])
                self.require(fresh, "a stale command switched the relay on")
            self.require(now - self._on_since <= MAX_ON_S + 0.1, "the relay outlasted max_on_s")
        if self._checked_words < len(said) and now - (word := said[self._checked_words]).at > ACT_S:
            self._checked_words += 1
            hindrances = (world.room.stalled_until + 10, world.words_replaced_at + 1, world.room_troubled_at)
            hindered = max(*hindrances, self.no_words_until) > word.at - 1
            if word.label == "on" and not hindered:
                self.require(self._last_on >= word.at, "a command that was heard in time did not move the relay")

    def _note(self, what: str, record: Record) -> None:
        self.counts[what] += 1
        self.digest.update(f"{self._world.scheduler.now:.6f} {what} {record['id']} {record['label']}".encode())

    def require(self, holds: bool, otherwise: str) -> None:
        if not holds:
            self._broken.append(otherwise)
