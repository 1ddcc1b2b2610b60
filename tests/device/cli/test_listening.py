"""`analyze`, `run` on files and pipes, and `demo`."""

import os
import pty
import subprocess

import numpy as np
import pytest
import soxr

from auricle.dsp import RATE
from tests.cli import COMMAND, auricle
from tests.needs import needs_data
from tests.sounds import crying, room, saved
from training.data.corpus import clips

CORE = ("type", "start", "end", "label", "score")


def core(events):
    return [tuple(event[key] for key in CORE) for event in events]


def test_a_file_a_wav_pipe_and_a_raw_pipe_give_the_events_of_analyze(tmp_path):
    path = saved(tmp_path / "night.wav", crying(after_s=15))
    analysed = auricle("analyze", "--json", "./night.wav", cwd=tmp_path).events
    assert [analysed[0]["type"], analysed[1]["type"], analysed[-1]["type"]] == ["cry_started", "cry_need", "cry_ended"]
    assert analysed[0]["file"] == "./night.wav"
    assert not (tmp_path / "xdg-state").exists()
    for source, stdin in ((path, b""), ("-", path.read_bytes()), ("-", path.read_bytes()[44:])):
        assert core(auricle("run", "--json", "--web", "off", "--input", source, stdin=stdin).events) == core(analysed)
    assert core(auricle("events", "--json").events) == core(analysed) * 3


@needs_data
def test_a_spoilt_recording_of_a_real_cry_gives_the_alert_of_a_clean_one(tmp_path):
    cry = clips("cries", "dev", label="cry")[0].samples
    cry = np.concatenate([room(1, level=0.0005), 0.5 * cry / np.abs(cry).max()])
    holed = cry.copy()
    holed[::997] = np.nan
    spoilt = {"clean": cry, "offset": cry + 0.4, "faint": cry / 100, "clipped": (8 * cry).clip(-1, 1), "nan": holed}
    spoilt |= {"dead": cry[:, None] * [0, 1], "antiphase": cry[:, None] * [1, -1]}
    for name, sound in spoilt.items():
        saved(tmp_path / f"{name}.wav", sound, subtype="FLOAT")
    saved(tmp_path / "wide.mp3", soxr.resample(cry, RATE, 44100), 44100)
    alerts = auricle("analyze", "--json", tmp_path).of_type("cry_started")
    assert len({alert["file"] for alert in alerts}) == len(alerts) == len(spoilt) + 1
    assert np.ptp([alert["start"] for alert in alerts]) < 1


def test_an_unreadable_file_is_named_and_the_rest_are_analysed_alike_by_any_number_of_jobs(tmp_path):
    for name in ("a", "c", "d"):
        saved(tmp_path / f"{name}.flac", crying())
    (tmp_path / "b.wav").touch()
    alone, together = (auricle("analyze", "--json", tmp_path, "--jobs", jobs, expect=1) for jobs in (1, 2))
    assert alone == together
    assert [alert["file"][-6] for alert in alone.of_type("cry_started")] == ["a", "c", "d"]
    assert "b.wav: the file is empty" in alone.stderr


def test_a_terminal_gets_a_progress_bar_and_standard_output_only_events(tmp_path):
    screen, terminal = pty.openpty()
    command = [*COMMAND, "analyze", "--json", saved(tmp_path / "a.wav", crying())]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env={**os.environ, "TERM": "xterm"})
    os.close(terminal)
    with os.fdopen(screen, "rb") as shown:
        assert b"Analysing 1 file" in shown.read1()
    assert done.stdout.startswith(b'{"type": "cry_started"')


@pytest.mark.parametrize(
    ("arguments", "code", "complaint"),
    [
        (["analyze"], 2, "FILE"),
        (["analyse", "a.wav"], 2, "analyze"),
        (["analyze", "--mode", "cyr", "a.wav"], 2, 'did you mean "cry"'),
        (["analyze", "--best", "a.wav"], 2, "--mode command"),
        (["analyze", "--config", "missing.toml", "a.wav"], 2, "missing.toml"),
        (["analyze", "."], 1, "holds no audio"),
        (["run", "--input", "missing.wav"], 1, "missing.wav: No such file"),
        (["enroll", "lamp on", "a.wav"], 2, "--mode command"),
    ],
)
def test_a_mistake_gets_its_exit_code_and_a_plain_message(tmp_path, arguments, code, complaint):
    assert complaint in auricle(*arguments, expect=code, cwd=tmp_path).stderr


def test_only_verbose_shows_a_traceback():
    assert "Traceback" in auricle("run", "--input", "missing.wav", "--verbose", expect=1).stderr


@pytest.mark.parametrize("options", [[], ["--classic"]])
def test_the_demo_alerts_once_draws_its_leds_and_ignores_the_settings(tmp_path, write_config, options):
    result = auricle("demo", "--fast", "--json", *options, env={"AURICLE_CONFIG": str(write_config("broken"))})
    assert (len(result.of_type("cry_started")), result.events[-1]["type"]) == (1, "cry_ended")
    assert all(text in result.stderr for text in ("mock pins", "● crying", "http://127.0.0.1:"))
    assert not (tmp_path / "xdg-state").exists()
