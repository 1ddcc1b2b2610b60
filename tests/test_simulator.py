"""A few short seeds of the simulator, and proof that it notices when a fix is taken out."""

import errno
from datetime import datetime
from operator import itemgetter
from types import SimpleNamespace

import pytest

from auricle.device.bus import mute
from auricle.device.bus.hub import Hub
from auricle.device.config.mirrored import MirroredFile
from auricle.device.daemon import loop
from auricle.device.daemon.modes import ModeManager
from auricle.device.delivery import message, service, worker
from auricle.device.delivery.policy import Policy
from auricle.device.modes.runner import Runner
from auricle.device.storage import clock, events
from auricle.device.storage.journal import Journal
from auricle.dsp import RATE
from simulator.damage import Damage
from simulator.promises import BrokenPromiseError
from simulator.world import World, simulate


def short_run(seed):
    return simulate(seed, days=10, power_cuts=30).promises


@pytest.mark.parametrize("seed", range(1, 4))
def test_no_promise_breaks(seed):
    counts = short_run(seed).counts
    assert all(counts[what] for what in ("cry_started to a sink", "command", "fault", "recovered", "muted"))
    assert counts["damaged file"]


def test_a_seed_replays_exactly_and_another_differs():
    first, again, other = (simulate(seed, days=3, power_cuts=8).promises.digest.digest() for seed in (5, 5, 6))
    assert first == again != other


def add_up_gaps(runner, lost_s):
    runner._gaps.append((runner._heard / RATE, runner._gaps[-1][1] + lost_s))


def trust_any_write(journal, _took_s):
    journal.trouble = None


def late_by_the_wall_clock(record):
    now = clock.stamp()
    if record["boot"] == now.boot:
        return clock.age_s(record) > message.LATE_S
    return now.wall - datetime.fromisoformat(record["time"]).timestamp() > message.LATE_S


def over_by_the_wall_clock(period, now):
    return None if 0 <= now.wall - period.began.wall < period.seconds else "expired"


def forget_held_alert(policy, *arguments, configure=Policy.configure):
    policy._held = None
    configure(policy, *arguments)


@pytest.mark.parametrize(
    ("owner", "name", "unfixed", "complaint"),
    [
        (Runner, "_note_gap", add_up_gaps, "heard in time did not move the relay"),
        (Journal, "_judge_speed", trust_any_write, "told as several faults"),
        (Hub, "start_dispatcher", lambda _: None, "listening waited"),
        (worker, "is_late", late_by_the_wall_clock, "a stale command"),
        (mute.MutePeriod, "why_over", over_by_the_wall_clock, "a mute outlasts its time"),
        (Policy, "configure", forget_held_alert, "never reached|did not reach the partner"),
        (service.DeliveryService, "_catch_up", lambda *_, **__: None, "never reached"),
        (loop, "ModeManager", lambda setup, keep_going: ModeManager(setup, keep_going=False), "died of UsageError"),
        (Runner, "close", Runner.flush, "a cry was ended while it went on"),
    ],
    ids=["drift", "storage loop", "slow card", "earlier boot", "mute", "held alert", "backlog", "mode", "save"],
)
def test_a_fix_that_is_taken_out_breaks_a_promise(monkeypatch, owner, name, unfixed, complaint):
    monkeypatch.setattr(owner, name, unfixed)
    with pytest.raises(BrokenPromiseError, match=complaint):
        for seed in range(1, 60):
            short_run(seed)


def read_no_copy(file, path, read=MirroredFile._read):
    return read(file, path.with_name(path.name.removesuffix(".copy")))


@pytest.mark.parametrize(
    ("owner", "name", "unfixed", "damage", "complaint"),
    [
        (MirroredFile, "_read", read_no_copy, Damage("page-settings.json", "cut short"), "the page had saved is lost"),
        (loop, "check_page_settings", lambda _: None, Damage("page-settings.json", "empty"), "nobody was told"),
        (events, "_is_whole", lambda _: True, Damage("events.db", "a flipped bit"), "died of|the daemon failed"),
        (Journal, "_note_loss", lambda *_: None, Damage("events.db", "empty"), "used twice"),
    ],
    ids=["copy", "fault", "row", "ids"],
)
def test_damage_breaks_a_promise_once_its_fix_is_taken_out(monkeypatch, owner, name, unfixed, damage, complaint):
    monkeypatch.setattr(owner, name, unfixed)
    with pytest.raises(BrokenPromiseError, match=complaint):
        for seed in range(1, 60):
            simulate(seed, days=10, power_cuts=30, only=damage)


def test_two_commands_that_a_slow_card_holds_until_one_instant_break_no_promise(monkeypatch):
    def say_on_and_off(world):
        if world.card.is_well:
            world.card.fail(sync_s=4.0)
            for label in ("on", "off"):
                world.room.to_say = label
                world.scheduler.wait(0.5)
            world.scheduler.wait(10)
            world.card.mend()

    monkeypatch.setattr(World, "_say", say_on_and_off)
    assert simulate(1, days=3, power_cuts=8).promises.counts["command"]


def test_what_a_power_cut_left_half_written_is_cleared_and_nothing_else(tmp_path):
    world = World(1, tmp_path)
    left = [world.card.folder / name for name in (".k3_x9abc.partial", "takes/on/.00000000.partial")]
    kept = [
        world.card.folder / name for name in (".20260302-031209.partial", "notes.partial", "../own/.k3_x9abc.partial")
    ]
    for path in left + kept:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    (world.card.folder / "linked").symlink_to(tmp_path / "own")
    with world.stand_ins():
        world.run(3600, power_cuts=0)
    assert [path for path in left + kept if path.exists()] == kept


def test_damage_that_a_write_under_way_replaces_need_not_be_told(monkeypatch):
    def damage_while_sliding(world):
        if not world._saving:
            world._slide()
            world.scheduler.wait(0.03)
            world._damage()

    monkeypatch.setattr(World, "_say", damage_while_sliding)
    assert simulate(1, days=3, power_cuts=8, only=Damage("tuning.json", "empty")).promises.counts["damaged file"]


def play(folder, monkeypatch, script, only=None):
    """Run a script of the test's own on a daemon that has been up for a while, and let all that is owed go out."""

    def whole(world, *_):
        world.scheduler.wait(200)
        script(world)
        world.scheduler.wait(600)

    monkeypatch.setattr(World, "_script", whole)
    world = World(1, folder, only)
    with world.stand_ins():
        world.run(0, power_cuts=0)
    return world.promises.counts


def cut_power(world, *, then_s):
    world._switch = world._power_off
    world.scheduler.wait(5)
    world._switch = world._power_on
    world.scheduler.wait(then_s)


def cry_until_it_is_shown(world):
    world.room.crying = True
    while not world.hub.episode:
        world.scheduler.wait(0.01)
    world.room.crying, world.room.calmed_at = False, world.scheduler.now


def test_the_partner_sleeps_on_if_the_power_goes_between_storing_an_end_and_showing_it(tmp_path, monkeypatch):
    def script(world):
        cry_until_it_is_shown(world)
        while [record["type"] for record, _ in world.hub._unshown] != ["cry_ended"]:
            world.scheduler.wait(0.001)
        world.scheduler.wait(0.014)
        cut_power(world, then_s=0)

    counts = play(tmp_path, monkeypatch, script)
    assert counts["cry_ended to a sink"] and not (counts["cry_ended"] or counts["alert to the partner"])


def test_an_alert_that_damage_took_is_told_as_lost_after_a_boot_too_short_for_the_daemon(tmp_path, monkeypatch):
    def script(world):
        cry_until_it_is_shown(world)
        world.card._random = SimpleNamespace(random=lambda: 0.6, choice=itemgetter(0))  # All that is unsynced is lost.
        cut_power(world, then_s=0.5)
        cut_power(world, then_s=0)

    counts = play(tmp_path, monkeypatch, script, only=Damage("events.db-wal", "empty"))
    assert counts["fault"] and not counts["cry_started to a sink"]


def test_the_partners_wait_counts_from_a_cry_that_a_stall_kept_from_being_shown(tmp_path, monkeypatch):
    def script(world):
        world.card.fail(refusal=errno.ENOSPC)  # So that an event is shown before the stream has caught up.
        for _ in range(4):
            world.room.crying, world.room.stall_s = True, 8.0
            world.scheduler.wait(60)
            world.room.crying, world.room.calmed_at = False, world.scheduler.now
            world.scheduler.wait(100)
        world.card.mend()

    monkeypatch.setattr("simulator.scheduler.PREEMPTION", 0.9)
    assert play(tmp_path, monkeypatch, script)["alert to the partner"] == 4


def test_an_earlier_runs_fault_may_end_late_if_its_sink_has_worked_since(tmp_path, monkeypatch):
    def script(world):
        world.moods["phone"] = "429"
        cry_until_it_is_shown(world)
        world.scheduler.wait(10)
        cut_power(world, then_s=0)
        world.moods["phone"] = "up"
        while not world._is_up():
            world.scheduler.wait(0.5)
        world.scheduler.wait(1)
        world.moods["phone"] = "down"
        world.scheduler.wait(100)
        world.moods["phone"] = "up"

    assert play(tmp_path, monkeypatch, script)["recovered"] == 1


def test_requests_that_wait_for_a_slow_card_are_not_the_daemons_threads(tmp_path, monkeypatch):
    def script(world):
        world.card.fail(sync_s=4.0)
        for _ in range(8):
            world._beside(world._mute, 1)
        world.scheduler.wait(30)
        world.card.mend()

    assert play(tmp_path, monkeypatch, script)["muted"] == 8
