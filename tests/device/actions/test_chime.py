import threading
from contextlib import closing

import numpy as np
import pytest
import soxr

from auricle.device.actions.chime import CHIME_RATE, ChimeService, chime
from auricle.device.config.schema import Settings
from auricle.device.daemon.services import wanted_services
from auricle.dsp import RATE
from auricle.lexicon.events import Cancelled, Question, Wake
from tests.cli import auricle, until
from tests.happenings import cry, say, shown
from tests.needs import needs_program
from tests.sounds import room, saved
from tests.spoken import needs_espeak, spoken


def test_it_is_off_by_default():
    assert "chime" not in wanted_services(Settings())


@needs_program("ffmpeg")
def test_a_command_and_the_wake_phrase_are_answered_and_nothing_else_is(hub_with, tmp_path, monkeypatch):
    heard = tmp_path / "heard.raw"
    (tmp_path / "alsa.conf").write_text(f'pcm.room {{ type file slave.pcm {{ type null }} file "|cat >>{heard}" }}')
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    hub = hub_with('[chime]\nenabled = true\nspeaker = "room"')

    def sounding_s():
        return np.count_nonzero(np.fromfile(heard, "<i2")) / CHIME_RATE if heard.exists() else 0

    with closing(ChimeService(hub)):
        cry(hub)
        with hub.holding_commands():
            say(hub, "being recorded")
        hub.publish(Wake(0, 0, "computer", 0.9))
        until(lambda: sounding_s() == pytest.approx(0.09, abs=0.01))
    with closing(ChimeService(hub)):
        say(hub, "lamp")
        until(lambda: sounding_s() == pytest.approx(0.27, abs=0.01))


def test_a_question_chimes_unasked_and_waits_for_the_chime_before_it(hub_with, monkeypatch):
    played, may_end = [], threading.Event()
    monkeypatch.setattr(ChimeService, "_play", lambda _, kind: (played.append(kind), may_end.wait(60)))
    hub = hub_with('[[commands]]\nsay = "warm up the room"\nconfirm = true')
    assert "chime" in wanted_services(hub.setup.settings)
    with closing(ChimeService(hub)):
        say(hub, "lamp")
        hub.publish(Cancelled(0, 0, "cancelled", 0.9))
        until(lambda: played)
        hub.publish(Question(0, 0, "question", 0.9))
        hub.publish(Cancelled(0, 0, "cancelled", 0.9))
        may_end.set()
        until(lambda: played == ["cancelled", "question"])


def test_a_missing_speaker_is_told_once(hub_with):
    hub = hub_with('[chime]\nenabled = true\nspeaker = "nowhere"')
    service = ChimeService(hub)
    for _ in range(2):
        say(hub, "lamp")
        service._playing.join()
    service.close()
    assert [notice["label"] for notice in shown(hub, "notice")] == ["chime"]


@needs_espeak
def test_at_full_volume_it_triggers_no_mode_and_masks_no_command(tmp_path, write_config):
    def heard(quiet):
        wide = soxr.resample(quiet, RATE, CHIME_RATE)
        chimes = np.resize(np.concatenate([chime("command", 1), chime("question", 1), np.zeros(9000)]), len(wide))
        chimes[: 5 * CHIME_RATE] = 0
        chimes[-CHIME_RATE:] *= np.linspace(1, 0, CHIME_RATE)
        config = write_config('modes = ["cry", "phonological"]\n[[commands]]\nsay = "light the lamp"')
        path = saved(tmp_path / "room.wav", 0.5 * (wide + chimes), CHIME_RATE)
        return [event["label"] for event in auricle("analyze", "--json", "--config", config, path).events]

    assert heard(room(70, level=3e-4)) == []
    assert heard(np.concatenate([room(8, 3e-4), spoken("light the lamp"), room(3, 3e-4)])) == ["light the lamp"]
