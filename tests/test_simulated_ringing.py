"""Proof that the simulator notices when a part of ringing until someone answers is taken out."""

import pytest

from auricle.device.delivery import ringing
from auricle.device.delivery.backlog import SinkBacklog
from auricle.device.delivery.ringing import PushCount, Ringer
from simulator.promises import BrokenPromiseError
from simulator.world import World, simulate


@pytest.mark.parametrize(
    ("owner", "name", "unfixed", "complaint"),
    [
        (SinkBacklog, "wait_from", lambda *_: None, "did not reach the partner in time"),
        (Ringer, "is_early", lambda *_: False, "woken early"),
        (ringing, "GAPS_S", (120.0,), "did not ring again"),
    ],
    ids=["stored wait", "after_s", "reminder"],
)
def test_a_part_that_is_taken_out_breaks_the_promise(monkeypatch, owner, name, unfixed, complaint):
    monkeypatch.setattr(owner, name, unfixed)
    with pytest.raises(BrokenPromiseError, match=complaint):
        for seed in range(1, 60):
            simulate(seed, days=10, power_cuts=30)


def test_bad_nights_stay_bounded_only_because_pushes_are_counted(monkeypatch):
    monkeypatch.setattr(World, "_cry", lambda world: world.promises.ringing.bad_night())
    assert simulate(1, days=0.5, power_cuts=3).promises.counts["notice of the limit of pushes"]
    monkeypatch.setattr(PushCount, "reached", lambda *_: False)
    with pytest.raises(BrokenPromiseError, match="pushes of cries went out in a day"):
        simulate(1, days=0.5, power_cuts=3)
