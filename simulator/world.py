"""Run the real daemon on the stand-ins, boot after boot, while a seed decides what goes wrong and when."""

import errno
import gc
import logging
import math
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from auricle.common import files
from auricle.common.errors import AuricleError
from auricle.device.bus.hub import Hub
from auricle.device.bus.supervisor import Supervisor
from auricle.device.config.page_settings import storing
from auricle.device.config.setup import Setup
from auricle.device.daemon.loop import MEND_S, Daemon
from auricle.device.daemon.services import SERVICES
from auricle.device.delivery.sinks.table import SINKS
from auricle.device.gpio import pins
from auricle.device.modes.table import MODES, SPEECH, ModeRow
from auricle.device.storage import clock, database
from auricle.lexicon.events import Record
from simulator.board import EPOCH, BoardClock, Card
from simulator.damage import Damage, damage_any
from simulator.home import MICROPHONE_TROUBLES, Room, RoomMicrophone, far_end, room_mode
from simulator.promises import BrokenPromiseError, Promises
from simulator.scheduler import Scheduler, Task
from simulator.settings import REFUSED_WAKE, RELAY_PIN, URLS, PageChoices, SettingsFiles

INCIDENTS_A_CUT = 2
DAMAGE = 0.3
"""The chance that a file is damaged when the daemon has ended."""
MENDED_S = 90.0
"""Damage comes one at a time: only once the daemon has run this long on a sound card since the last."""
STORY_LINES = 300
_SIMULATED_SERVICES = ("relays", "lights", "attention", "delivery")


def simulate(seed: int, *, days: float, power_cuts: int, only: Damage | None = None) -> "World":
    """Run one seed, and raise BrokenPromiseError, with what led up to it, at the first promise that breaks.

    With `only`, no other damage is done, and that at every chance.
    """
    memory = Path("/dev/shm")
    with TemporaryDirectory(prefix="auricle-simulator-", dir=memory if memory.is_dir() else None) as root:
        world = World(seed, Path(root), only)
        with world.stand_ins():
            world.run(days * 86400, power_cuts)
    return world


class World:
    def __init__(self, seed: int, root: Path, only: Damage | None = None) -> None:
        self.seed, self.random = seed, Random(seed)
        self.scheduler = Scheduler(Random(f"threads {seed}"))
        self.clock = BoardClock(self.scheduler, Random(f"clock {seed}"))
        self.card = Card(self.scheduler, Random(f"card {seed}"), root)
        self.settings = SettingsFiles(root, self.card.folder)
        self.room = Room(self.scheduler)
        self.room.is_calm = self._is_calm
        self.moods: dict[str, str] = {}
        self.lasting_sinks = ("hook", "phone")
        self.settled_sinks = list(self.lasting_sinks)
        """Those that the running daemon has surely taken up."""
        self.reloaded_at = self.room_troubled_at = self.words_replaced_at = -math.inf
        self.stopping = False
        self.promises = Promises(self)
        self.story: deque[str] = deque(maxlen=STORY_LINES)
        self._saving = False
        self._damaged_at, self._only_damage = -math.inf, only
        self._daemon: Daemon | None = None
        self._switch: Callable[[], None] | None = None
        """What is to be done to the power, between two steps."""
        self._busy_until = 0.0

    @property
    def hub(self) -> Hub:
        assert self._daemon
        return self._daemon.hub

    def relay_is_on(self) -> bool:
        return bool(self._relay_pin.state)

    @contextmanager
    def stand_ins(self) -> Iterator[None]:
        for name in _SIMULATED_SERVICES:
            SERVICES[name].load()
        sink = far_end(self.scheduler, self.moods, self._received)
        cry, words = room_mode(self.room, words=False), room_mode(self.room, words=True)
        with ExitStack() as stack:
            for module in [module for name, module in sys.modules.items() if name.startswith("auricle.")]:
                for real, stand_in in ((threading, self.scheduler.threading()), (time, self.clock.time())):
                    if getattr(module, real.__name__, None) is real:
                        stack.enter_context(patch.object(module, real.__name__, stand_in))
            rows = {"cry": ModeRow(lambda: cry, "cry", False), "command": ModeRow(lambda: words, SPEECH, False)}
            for replacement in (
                patch.object(clock, "_boot", self.clock.boot_id),
                patch.object(clock, "is_synced", lambda: self.clock.synced),
                patch.object(database, "sqlite3", self.card.sqlite3()),
                patch.object(files, "os", self.card.os()),
                patch.object(files, "fcntl", self.card.fcntl()),
                patch.object(logging.getLogger("auricle"), "propagate", False),
                patch.object(logging.getLogger("auricle"), "handlers", [logging.NullHandler()]),
                patch.dict(SERVICES, {name: SERVICES[name] for name in _SIMULATED_SERVICES}, clear=True),
                patch.dict(SINKS, dict.fromkeys(SINKS, lambda: sink)),
                patch.dict(MODES, rows),
            ):
                stack.enter_context(replacement)
            stack.callback(pins._mock_pins.cache_clear)
            stack.callback(lambda: self.scheduler.kill(self.scheduler.tasks[:]))
            gc.freeze()  # So that collecting looks only at what the runs have made.
            stack.callback(gc.unfreeze)
            yield

    def run(self, seconds: float, power_cuts: int) -> None:
        script = Task(self.scheduler, lambda: self._script(seconds, power_cuts), "script").start()
        self._switch = self._power_on
        while script.is_alive():
            if switch := self._switch:
                self._switch = None
                switch()
            try:
                self._step()
            except BrokenPromiseError as broken:
                told = f"seed {self.seed}, at {self.scheduler.now:.2f} s: {broken}"
                raise BrokenPromiseError("\n".join([*self.story, *self._state(), told])) from broken.__cause__

    def _step(self) -> None:
        try:
            self.scheduler.step()
        except Exception as error:
            raise BrokenPromiseError(f"{self.scheduler.current.name} died of {error!r}") from error
        self.promises.check(time_passes=self.scheduler.is_idle)

    def _state(self) -> Iterator[str]:
        """Describe how things stand, so that a broken promise can be understood without a replay."""
        room, ahead_s = self.room, self.clock.wall() - EPOCH - self.scheduler.now
        yield f"The microphone is {room.microphone}, crying is {room.crying}, and the sinks are {self.moods}."
        yield f"The clock is {ahead_s:.0f} s ahead. The threads are {[task.name for task in self.scheduler.tasks]}."
        if self._daemon and hasattr(self._daemon, "hub"):
            yield f"At {self.hub.stream_now_s():.2f} s of the stream, the alert is {self.hub.alerts.latest}"
            yield str(self.hub.status())

    # The daemon's life.

    def _power_on(self) -> None:
        self.clock.power_on()
        self._tell(f"boot {self.clock.boots}, {EPOCH + self.scheduler.now - self.clock.wall():.0f} s behind")
        pins._mock_pins.cache_clear()
        self._relay_pin = pins.open_pins("mock").pin(RELAY_PIN)
        self.scheduler.current = Task(self.scheduler, lambda: None, "power")
        self._start_daemon(after_s=self.random.uniform(2, 6))
        self._beside(self._set_clock, self.clock.boots)

    def _start_daemon(self, *, after_s: float) -> None:
        def listen() -> None:
            self.scheduler.wait(after_s)
            self.stopping = self._saving = False
            self.room.load_s = 0.0
            self.reloaded_at = self.words_replaced_at = self.scheduler.now
            self._note("the daemon starts")
            self.promises.begin_run()
            first = [self._setup()]
            self._take_up(PageChoices.of(first[0].settings))

            def load() -> Setup:
                return first.pop() if first else self._setup()

            self._daemon = daemon = Daemon(load, self._microphone, self._shown, Supervisor(), keep_going=True)
            daemon.run()
            self._end_run()
            self._switch = self._restart

        Task(self.scheduler, listen, "listening", daemon=True).start()

    def _restart(self) -> None:
        self._end_process()
        self._maybe_damage()
        self.scheduler.current = Task(self.scheduler, lambda: None, "systemd")
        self._start_daemon(after_s=self.random.uniform(1, 30))

    def _end_run(self) -> None:
        unsaved = self.hub.journal._unsaved if hasattr(self._daemon, "hub") else []
        self._note(f"the run ends with {[event.id for event in unsaved]} unstored")
        unshown = [record for record, _ in self.hub._unshown] if hasattr(self._daemon, "hub") else []
        self.promises.end_run({event.id for event in unsaved}, unshown)
        self._daemon = None

    def _power_off(self) -> None:
        self._tell("the power goes")
        self.promises.check_resources(count_objects=self.clock.boots % 25 == 0)
        survivor = self.card.survivor(uptime_s=self.clock.uptime())
        self.clock.power_off(can_write=self.card.refusal is None)
        self._end_run()
        self._end_process()
        self.card.move_to(survivor)
        self._maybe_damage()

    def _maybe_damage(self) -> None:
        if self.random.random() < DAMAGE or self._only_damage:
            self._damage(databases=True)
        if self.random.random() < 0.05:
            self._beside(self._lose_vocabulary)

    def _damage(self, *, databases: bool = False) -> None:
        is_mended = self.promises.sound_until - max(self.promises.sound_since, self._damaged_at) > MENDED_S
        if is_mended and self.card.is_well and not self._saving:
            self._damaged_at = self.scheduler.now
            if damage := damage_any(self.card.folder, self.random, databases=databases, only=self._only_damage):
                self._tell(f"{damage.name} is {damage.way}")
                self.promises.damaged(damage)
                self._busy_until = max(self._busy_until, self.scheduler.now + (0 if databases else MEND_S + 5))

    def _lose_vocabulary(self) -> None:
        self.room.vocabulary_missing, self.promises.no_words_until = True, math.inf
        self.scheduler.wait(self._log_uniform(60, 8 * 3600))
        self.room.vocabulary_missing, self.promises.no_words_until = False, self.scheduler.now + 45
        self._tell("the vocabulary is back")
        self._busy_until = max(self._busy_until, self.scheduler.now + 45)

    def _end_process(self) -> None:
        self.scheduler.kill([task for task in self.scheduler.tasks if task.daemon])
        self.card.end_process()

    def _setup(self) -> Setup:
        return self.settings.load(self.card.folder)

    def _take_up(self, choices: PageChoices) -> None:
        """Note which of the page's settings are in force and stored."""
        self.promises.require(choices in self.settings.possible, f"what the page had saved is lost: {choices}")
        self.settings.possible = {choices}
        self.settled_sinks = [*self.lasting_sinks, *(["spare"] if choices.has_spare else [])]

    def _microphone(self, setup: Setup) -> RoomMicrophone:
        return RoomMicrophone(self.room, setup.settings.audio, self.promises.taking)

    def _shown(self, record: Record) -> None:
        if self._daemon:
            self._tell(f"  event {_in_brief(record)}")
            self.promises.shown(record)

    def _received(self, sink: str, sent: Record) -> None:
        self._note(f"    {sink} gets {_in_brief(sent)[:60]}")
        self.promises.received(sink, sent)

    def _is_calm(self) -> bool:
        room = self.room
        quiet = room.microphone == "well" and not (room.crying or room.to_say or room.stall_s)
        is_busy = self._saving or self.scheduler.now <= max(self._busy_until, room.stalled_until + 20)
        if not quiet or is_busy or not self._is_up() or self.promises.ringing.is_awaited():
            return False
        return not (self.card.is_well and "page_settings" in self.hub.faults)  # It is about to be mended.

    def _is_up(self) -> bool:
        return (
            self._daemon is not None and hasattr(self._daemon, "hub") and self.hub.position_s > 0 and not self.stopping
        )

    def _note(self, what: str) -> None:
        self.story.append(f"{self.scheduler.now:14.2f}  {what}")

    def _tell(self, what: str) -> None:
        """Note something after which the daemon has work to do, so that no stretch is leapt for a while."""
        self._note(what)
        self._busy_until = max(self._busy_until, self.scheduler.now + (2 if what.startswith(" ") else 10))

    def _beside(self, happening: Callable[..., None], *arguments: Any, on_board: bool = False) -> None:
        Task(self.scheduler, lambda: happening(*arguments), happening.__name__, daemon=on_board).start()

    # What goes wrong.

    def _script(self, seconds: float, power_cuts: int) -> None:
        """Play incidents, each a few happenings that overlap. Some end in a power cut, in their midst."""
        random, count = self.random, max(1, power_cuts) * INCIDENTS_A_CUT
        cuts = set(random.sample(range(count), power_cuts))
        happenings = {
            self._cry: 8, self._say: 6, self._mute: 4, self._acknowledge: 1, self._fail_sink: 5, self._fail_card: 3,
            self._fail_microphone: 3, self._loosen_plug: 0.1, self._save: 4, self._step_clock: 1, self._stall: 0.7,
            self._stop: 0.7, self._cry_through_a_mute: 1, self._damage: 0.5, self._slide: 0.3,
            self.promises.ringing.bad_night: 0.05,
        }  # fmt: skip
        for number, at in enumerate(sorted(random.uniform(0, seconds) for _ in range(count))):
            self.scheduler.wait(at - self.scheduler.now if random.random() < 0.9 else random.uniform(0, 20))
            for happening in random.choices(list(happenings), list(happenings.values()), k=random.randint(1, 6)):
                self._tell(happening.__name__.strip("_").replace("_", " "))
                self._beside(happening)
                self.scheduler.wait(self._log_uniform(0.05, 15))
            if number in cuts:
                self._switch = self._power_off
                self.scheduler.wait(self._log_uniform(2, 6 * 3600))
                self._switch = self._power_on
                self.scheduler.wait(0)
        self.scheduler.wait(
            max(seconds - self.scheduler.now, 24 * 3600)
        )  # Everything mends, and all that is owed goes.
        self.promises.check_resources(count_objects=True)

    def _log_uniform(self, low: float, high: float) -> float:
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def _cry(self) -> None:
        self.room.crying = True
        self.scheduler.wait(self._log_uniform(2, 150))
        self.room.crying, self.room.calmed_at = False, self.scheduler.now
        self._note("the baby is calm")

    def _say(self) -> None:
        self.room.to_say = self.random.choice(("on", "on", "off"))

    def _mute(self, longest_minutes: float = 120) -> None:
        def ask(minutes: float) -> None:
            if self._is_up():
                self.promises.mute_ends = max(self.promises.mute_ends, self.scheduler.now + 60 * minutes)
                self.hub.requests.mute(minutes)

        minutes = self._log_uniform(0.3, longest_minutes)
        self._beside(ask, minutes, on_board=True)
        self.scheduler.wait(60 * minutes - 2)
        self._tell("a mute is about to end")

    def _cry_through_a_mute(self) -> None:
        self._beside(self._mute, 1)
        self.scheduler.wait(1)
        self._beside(self._cry)
        self.scheduler.wait(2)
        self._save()

    def _acknowledge(self) -> None:
        if self._is_up():
            self.hub.requests.acknowledge()

    def _fail_sink(self) -> None:
        names = self.random.choice((["hook"], ["phone"], list(URLS)))
        self.moods.update(dict.fromkeys(names, self.random.choice(("down", "hung", "slow", "429", "500", "503"))))
        self._note(f"{', '.join(names)} {self.moods[names[0]]}")
        self.scheduler.wait(self._log_uniform(5, 3600))
        self.moods.update(dict.fromkeys(names, "up"))
        self._tell(f"{', '.join(names)} up again")

    def _fail_card(self) -> None:
        ways = ({"sync_s": 1.1}, {"sync_s": 1.3}, {"sync_s": 4.0}, {"refusal": errno.ENOSPC}, {"refusal": errno.EROFS})
        if self.card.is_well:
            self.card.fail(**(way := self.random.choice(ways)))
            self._tell(f"the card: {way}")
            self.scheduler.wait(self._log_uniform(5, 900))
            self.card.mend()
            self._tell("the card is well")

    def _fail_microphone(self) -> None:
        self._cut_microphone(self.random.choice(MICROPHONE_TROUBLES), self._log_uniform(0.6, 90))

    def _loosen_plug(self) -> None:
        for _ in range(self.random.choice((30, 150))):
            self._cut_microphone("unplugged", 0.6)
            self.scheduler.wait(self.random.uniform(3, 5))
        self.scheduler.wait(10)
        self.room.to_say = "on"

    def _cut_microphone(self, how: str, seconds: float) -> None:
        if self.room.microphone == "well":
            self.room.microphone, self.room_troubled_at = how, math.inf
            self._note(f"the microphone is {how} for {seconds:.1f} s")
            self.scheduler.wait(seconds)
            # What a short hang has lost shows only against the clock, up to two of its windows later.
            self.room.microphone, self.room_troubled_at = "well", self.scheduler.now + (14 if how == "hung" else 5)
            self._busy_until = max(self._busy_until, self.scheduler.now + 20)

    def _save(self) -> None:
        def ask() -> None:
            if not self._is_up() or self._saving:
                return
            hub, self._saving = self.hub, True
            before = PageChoices.of(hub.setup.settings)
            choices = before.changed(self.random)
            if choices.wake == REFUSED_WAKE and self.scheduler.now < self.promises.no_words_until:
                choices = before  # A mode that is not running refuses nothing, and would then never start.
            self._tell(f"the page saves {choices}")
            self.settings.possible.add(choices)
            self.room.load_s, self.reloaded_at = self.random.choice((0.0, 9.0)), math.inf
            self.words_replaced_at = math.inf if choices.wake != before.wake else self.words_replaced_at
            if not (choices.has_spare and before.has_spare):
                self.settled_sinks = list(self.lasting_sinks)
                self.promises.forget_sink("spare")
            try:
                with storing(hub.setup.state_dir, choices.stored(hub.setup.layers)):
                    hub.requests.reload()
                self._take_up(choices)
            except AuricleError:  # They were refused, or the card or a daemon that is stopping did not take them.
                with suppress(AuricleError):
                    hub.requests.reload()
            self.room.load_s, self.reloaded_at, self._saving = 0.0, self.scheduler.now, False
            self.words_replaced_at = min(self.words_replaced_at, self.scheduler.now)

        self._beside(ask, on_board=True)

    def _slide(self) -> None:
        def ask() -> None:
            if self._is_up():
                self.promises.written_anew("tuning.json")
                with suppress(AuricleError):
                    self.hub.requests.set_sensitivity(self.random.choice((0.4, 0.7)))
                    self.promises.written_anew("tuning.json")  # It may have been damaged while this waited.

        self._beside(ask, on_board=True)

    def _set_clock(self, boot: int) -> None:
        self.scheduler.wait(self._log_uniform(10, 12 * 3600))
        if boot == self.clock.boots:
            self._tell("the network sets the clock")
            self.clock.set_right()

    def _step_clock(self) -> None:
        self.clock.set_wrong(self.random.choice((-1, 1)) * self._log_uniform(10, 30 * 86400))
        self._set_clock(self.clock.boots)

    def _stall(self) -> None:
        self.room.stall_s = self.random.uniform(2, 9)

    def _stop(self) -> None:
        if self._is_up() and self._daemon:
            self.stopping = True
            self._daemon.stop()


def _in_brief(record: Record) -> str:
    details = "".join(f", {key} {record[key]}" for key in ("late", "episode", "waited_s", "message") if record.get(key))
    return f"{record['id']}: {record['type']} {record['label']}{details}"
