"""`auricle.analyze` and `auricle.recognizer`, and their page of the manual."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soxr

import auricle
from auricle.dsp import RATE
from tests import cli
from tests.sounds import crying, room, saved
from tests.spoken import needs_espeak, spoken

EXAMPLES = re.findall(r"```python\n(.*?)```", (Path(__file__).parent.parent / "docs/python.md").read_text(), re.DOTALL)


def records(events):
    return [event.record() for event in events]


@needs_espeak
@pytest.mark.parametrize(
    ("example", "printed"), list(zip(EXAMPLES, ["A cry began at", "open the window", "cry_started cry"], strict=True))
)
def test_the_manuals_examples_run_and_write_nothing(tmp_path, monkeypatch, capsys, example, printed):
    monkeypatch.chdir(tmp_path)
    saved("night.wav", np.stack([soxr.resample(crying(), RATE, 44100)] * 2, axis=1), 44100)
    saved("kitchen.wav", soxr.resample(np.pad(spoken("open the window"), RATE), RATE, 16000), 16000)
    monkeypatch.setenv("HOME", str(tmp_path))
    exec(example, {})
    assert printed in capsys.readouterr().out
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["kitchen.wav", "night.wav"]


def test_a_file_gives_the_events_of_the_command_line(tmp_path):
    path = saved(tmp_path / "cry.wav", crying())
    printed = [
        {key: value for key, value in event.items() if key != "file"}
        for event in cli.auricle("analyze", "--json", path).events
    ]
    assert printed and records(auricle.analyze(path)) == printed


@pytest.mark.parametrize("rate", [8000, 22050, 48000])
def test_neither_the_form_of_the_samples_nor_their_cutting_changes_an_event(rate):
    whole = (soxr.resample(crying(), RATE, rate).clip(-1, 1) * 32767).astype("<i2")
    expected = records(auricle.analyze(whole, rate=rate))
    assert expected[0]["type"] == "cry_started"
    for form in (whole / 32768, whole.astype(np.int32) << 16, whole.tolist(), whole[:, None]):
        assert records(auricle.analyze(form, rate=rate)) == expected
    stream, raw = auricle.recognizer(rate=rate), whole.tobytes()
    heard = [event for at in range(0, len(raw), 4001) for event in stream.feed(raw[at : at + 4001])]
    assert records(heard + stream.flush()) == expected


@needs_espeak
def test_phrases_join_the_modes_and_commands_of_a_settings_file(tmp_path):
    (config := tmp_path / "a.toml").write_text('[[commands]]\nname = "shut"\nsay = "close the garage"')
    sound = np.concatenate([room(1), spoken("close the garage"), room(1), spoken("open the window"), crying()])
    heard = [(event.type, event.label) for event in auricle.analyze(sound, config=config, phrases="open the window")]
    assert {("command", "shut"), ("command", "open the window"), ("cry_started", "cry")} <= set(heard)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: auricle.analyze(room(1), modes="crying"), 'did you mean "cry"'),
        (lambda: auricle.analyze(room(1), settings={"cry": {"sensitivity": 2}}), "cry.sensitivity: must be at most 1"),
        (lambda: auricle.analyze("a.wav", rate=16000), "a file states its own"),
        (lambda: auricle.analyze(["a.wav", "b.wav"]), "must be floats"),
        (lambda: auricle.analyze(np.zeros((2, 8000))), "8000 channels is outside the limits"),
        (lambda: list(auricle.analyze("no such.wav")), "no such.wav: No such file"),
        (lambda: auricle.recognizer(rate=0), "0 Hz"),
        (lambda: auricle.recognizer().feed(np.zeros((80, 2))), r"shape \(80, 2\)"),
        (lambda: (stream := auricle.recognizer()).flush() or stream.feed(b""), "ended by flush"),
    ],
)
def test_a_mistake_is_named(call, complaint):
    with pytest.raises(auricle.AuricleError, match=complaint):
        call()


def test_importing_auricle_loads_no_library_and_every_public_name_is_there():
    code = "import sys, auricle; print([name for name in sys.modules if name.startswith(('numpy', 'auricle.'))])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
    assert [getattr(auricle, name).__name__ for name in auricle.__all__] == auricle.__all__
