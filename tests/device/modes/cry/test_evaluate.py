import json

import pytest

from auricle.common.errors import UsageError
from auricle.device.inspection.report import save_picture
from auricle.device.modes.cry.mode import CryMode
from auricle.device.modes.cry.recordings import find_recordings
from auricle.dsp.scene import synthetic_cry
from tests.cli import auricle
from tests.sounds import crying, room, saved

BABY = "0c1b0cf8-1234-4abc-8def-0123456789ab"


def found(root, *names, table=None):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    if table:
        (root / "labels.csv").write_bytes(table)
    return [(one.path.name, one.label, one.baby) for one in find_recordings(root)]


def test_folders_give_the_label_and_the_baby(tmp_path):
    assert found(tmp_path, "Ana/Tired/a.wav", "belly_pain/b.wav", "bored/Bo/c.wav") == [
        ("a.wav", "tired", "ana"),
        ("b.wav", "colic", ""),
        ("c.wav", "bored", "bo"),
    ]


def test_donated_file_names_work_as_they_are(tmp_path):
    names = (f"android/{BABY}-1430039019000-1.7-m-04-hu.3gp", f"ios/{BABY.upper()}-1430039020-1.0-f-26-bp.caf")
    assert [row[1:] for row in found(tmp_path, *names)] == [("hunger", BABY), ("colic", BABY)]


@pytest.mark.parametrize(
    "table",
    [
        "file,label,baby\nin/a.wav,hunger,Zoë\n".encode(),
        "\ufeffsep=;\r\nMy cries;;\r\n\r\nBaby;File name;Need\r\nZOË;in\\a.wav;Hungry \r\n;;\r\n".encode(),
        'file\tneed\tspeaker\r\n"a"\thunger\tZoë\r\n'.encode("utf-16"),
    ],
)
def test_a_table_is_read_however_a_spreadsheet_saved_it(tmp_path, table):
    assert found(tmp_path, "in/a.wav", table=table) == [("a.wav", "hunger", "zoë")]


@pytest.mark.parametrize(
    ("table", "complaint"),
    [(b"a.wav,hunger\n", "header row"), (b"file,label\na.wav,burp\na.wav,pain\n", "line 3: a.wav is listed again")],
)
def test_an_unclear_table_is_refused(tmp_path, table, complaint):
    with pytest.raises(UsageError, match=complaint):
        found(tmp_path, "a.wav", table=table)


def evaluated(root, cries, expect=0):
    for number, (label, baby, pitch) in enumerate(cries):
        (root / label / baby).mkdir(parents=True, exist_ok=True)
        saved(root / label / baby / f"{number}.wav", synthetic_cry(2.5, pitch, number))
    return auricle("evaluate", root, "--json", expect=expect)


def test_needs_that_sound_different_are_told_apart_and_a_bad_file_is_named(tmp_path):
    (tmp_path / "pain").mkdir()
    (tmp_path / "pain" / "torn.wav").write_bytes(b"")
    cries = [
        (label, f"{label}{n}", pitch + 4 * n) for label, pitch in (("pain", 560), ("tired", 350)) for n in range(5)
    ]
    result = evaluated(tmp_path, cries, expect=1)
    (report,) = result.events
    assert (report["confusion"], report["chance"], report["p_value"] < 0.05) == ([[5, 0], [0, 5]], 0.5, True)
    assert "torn.wav" in result.stderr


def test_knowing_a_babys_voice_earns_nothing(tmp_path):
    babies = [("pain", "a", 350), ("tired", "b", 360), ("pain", "c", 560), ("tired", "d", 570)]
    assert evaluated(tmp_path, babies * 2).events[0]["balanced_accuracy"] <= 0.25


@pytest.mark.parametrize("samples", [room(0), room(0.01), room(1, level=0), crying(cry_s=4)], ids=len)
def test_inspect_reports_and_draws_any_file(setup, tmp_path, samples):
    report = json.loads(json.dumps(CryMode(setup).inspect(samples), allow_nan=False))
    is_cry = len(samples) > 8000
    assert bool(report["segments"]) == bool(report["bursts"]) == bool(report["detector"]["alerts"]) == is_cry
    save_picture(CryMode(setup).panels(samples), tmp_path / "cry.svg", title="cry", seconds=len(samples) / 8000)
    assert ("VTS kept" in (tmp_path / "cry.svg").read_text()) == is_cry
