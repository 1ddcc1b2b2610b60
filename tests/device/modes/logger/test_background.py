import threading
from dataclasses import replace

import pytest

from auricle.device.modes.logger.recorder import BACKLOG_S, BackgroundLogger, LoggerRecognizer
from tests.cli import until
from tests.field import Field, scene
from tests.sounds import room


def threaded(field):
    return BackgroundLogger(LoggerRecognizer(replace(field.setup, live=True)), clock=lambda: field.now)


def test_on_its_own_thread_it_gives_the_same_clips(tmp_path):
    samples = scene(9, (3, 1, 400), (7.5, 1.5, 900))
    inline, field = Field(tmp_path / "inline").play(samples).stop(), Field(tmp_path / "threaded")
    field.logger = threaded(field)
    assert field.play(samples, block_s=0.08).stop().spans == inline.spans != []


def test_a_stalled_card_holds_nobody_up_and_becomes_a_fault_and_a_gap(tmp_path, monkeypatch):
    card, hear, heard = threading.Event(), LoggerRecognizer.feed_block, []
    monkeypatch.setattr(
        LoggerRecognizer, "feed_block", lambda *given: (card.wait(60), hear(*given), heard.append(1))[1]
    )
    field = Field(tmp_path)
    field.logger = threaded(field)
    assert field.play(room(BACKLOG_S + 5)).troubles == [("fault", "logger_behind")]
    card.set()
    for step in range(14):
        until(lambda step=step: len(heard) == BACKLOG_S + step)
        field.play(room(5), block_s=5)
    assert field.stop().troubles[1:] == [("recovered", "logger_behind")]
    assert [gap["seconds"] for gap in field.rows("gaps")] == [None, 5]


def test_an_error_on_the_thread_reaches_the_daemon(tmp_path, monkeypatch):
    monkeypatch.setattr(LoggerRecognizer, "feed_block", lambda *_: 1 / 0)
    field = Field(tmp_path)
    field.logger = threaded(field)
    with pytest.raises(ZeroDivisionError):
        field.play(room(1)).stop()
