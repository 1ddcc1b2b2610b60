from contextlib import closing, nullcontext
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from auricle.device.audio import sources, stream
from auricle.device.audio.pace import PaceMeter
from auricle.device.audio.stream import Block, LiveSource, RawStream
from auricle.device.config.schema import AudioSettings
from auricle.dsp import RATE
from tests.cli import until
from tests.sounds import room


def complaints(arrivals):
    """What the meter says after each half second of sound, given the times at which they come."""
    meter = PaceMeter("the camera")
    return [meter.hear(now, 0.5, RATE) or meter.complaint for now in np.maximum.accumulate(arrivals)]


def jittered(pace, seconds):
    times = np.arange(0, seconds, 0.5 / pace)
    return times + np.random.default_rng(0).exponential(0.03, len(times))


@pytest.mark.parametrize("true_rate", [2000, 4000, 6000, 11025, 16000, 48000, 96000])
def test_another_rate_is_named_within_25_s_and_stays_named(true_rate):
    times = jittered(true_rate / RATE, 90)
    late = [said for now, said in zip(times, complaints(times), strict=True) if now > 25]
    assert all(late) and "states a rate of 8000 Hz" in late[-1]
    assert float(late[-1].partition("about ")[2].split()[0]) == pytest.approx(true_rate, rel=0.05)


def test_the_complaint_ends_once_the_rate_is_right():
    said = complaints(np.concatenate([jittered(2, 30), 30 + jittered(1, 15)]))
    assert any(said) and not said[-1]


TRUE = np.arange(0, 120, 0.5)


@pytest.mark.parametrize(
    "arrivals",
    [
        jittered(1.01, 120),
        np.ceil(TRUE / 3) * 3,
        np.ceil(TRUE / 4.5) * 4.5,
        np.maximum(TRUE, 15),
        np.where((TRUE > 20) & (TRUE < 32), 32, TRUE),
        TRUE + 2 * (TRUE // 25),
        TRUE / 50,
    ],
    ids=["drift", "bursts", "long bursts", "the past at once", "a stall", "some losses", "a recording"],
)
def test_a_true_rate_is_no_complaint_however_it_arrives(arrivals):
    assert not any(complaints(arrivals))


@pytest.fixture
def twice_too_fast(monkeypatch):
    """Makes a quarter of a second pass for each half second that a source gets."""
    ticks = count(0, 0.25)
    for module in (sources, stream):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: next(ticks)))


def test_a_live_source_makes_it_its_trouble(twice_too_fast):
    class Fast(LiveSource):
        def open(self):
            return nullcontext(RawStream("the camera", RATE, 1, (room(0.5)[:, None] for _ in count())))

    with closing(Fast(AudioSettings(), retry_s=(1, 1))) as source:
        source.start()
        assert "about 16000 samples" in until(lambda: source.trouble)


@pytest.mark.parametrize(("backlog_s", "complains"), [(1000, True), (4, False)])
def test_a_pipe_is_held_to_its_rate_only_while_the_daemon_keeps_up(twice_too_fast, backlog_s, complains):
    pipe = sources.Pipe((), backlog_s, name="standard input")
    pipe.close()  # So that a full buffer does not wait.
    for _ in range(200):
        pipe.put(Block(room(0.5), room(0.5), RATE))
    assert bool(pipe.trouble) == complains
