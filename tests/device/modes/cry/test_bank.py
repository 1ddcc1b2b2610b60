import io
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from auricle.common.errors import AuricleError, DamagedError
from auricle.device.modes.cry.mode import CryMode
from auricle.device.modes.cry.teaching import last_care, scoreboard
from auricle.dsp.scene import synthetic_cry
from auricle.lexicon.cry.bank import MAX_QUIETED, Take, decode, encode, joined
from auricle.lexicon.recognizer import hear
from tests.sounds import crying, room

VERSION_1 = Path(__file__).with_name("version_1")


def takes(pitch, *seeds):
    return [(f"take {seed}", synthetic_cry(4, pitch, seed)) for seed in seeds]


def altered(**changes):
    content = io.BytesIO()
    with np.load(VERSION_1 / "bank.npz") as saved:
        np.savez(content, **{name: changes.get(name, lambda same: same)(saved[name]) for name in saved})
    return content.getvalue()


def stored(setup, name, content):
    path = setup.state_dir / "cry" / name
    path.parent.mkdir(parents=True)
    path.write_bytes(content)
    return path


def test_two_takes_outweigh_the_starter_bank(setup):
    assert CryMode(setup).enroll("Pain", takes(520, 1, 2)) == []
    assert CryMode(setup).enroll("tired", takes(390, 3, 4)) == []
    hints = [hear(CryMode(setup).build(), synthetic_cry(5, pitch, 9))[-1].label for pitch in (520, 390)]
    assert hints == ["pain", "tired"]


def test_a_take_enrolled_again_moves_and_silence_is_refused(setup):
    CryMode(setup).enroll("hunger", takes(450, 1, 2))
    assert "already enrolled, as hunger" in CryMode(setup).enroll("burp", takes(450, 2))[0]
    with pytest.raises(AuricleError, match="muted: no sound"):
        CryMode(setup).enroll("burp", [*takes(450, 3), ("muted", room(3, level=0))])
    assert CryMode(setup).references().counts() == {"hunger": 1, "burp": 1}


def test_a_bank_is_exported_imported_and_pruned(setup, tmp_path):
    CryMode(setup).enroll("colic", takes(450, 1, 2, 3))
    CryMode(setup).references().export(tmp_path / "backup")
    other = CryMode(replace(setup, state_dir=tmp_path / "other")).references()
    assert [other.merge(tmp_path / "backup") for _ in range(2)] == [3, 0]
    assert (other.remove("colic", keep=1), other.counts()) == (2, {"colic": 1})


def test_a_full_bank_loses_the_oldest_of_the_commonest_need():
    labels = ["pain"] + ["hunger"] * 20 + ["not-a-cry"] * 30
    kept = joined([], [Take(str(at), label, ()) for at, label in enumerate(labels)], most=12)
    assert [int(take.key) for take in kept] == [0, *range(10, 21), *range(51 - MAX_QUIETED, 51)]


def test_version_1_files_open(setup):
    shutil.copytree(VERSION_1, setup.state_dir / "cry")
    assert CryMode(setup).references().counts() == {"tired": 2, "not-a-cry": 1}
    assert (list(last_care(setup)), scoreboard(setup)["unsure"]) == (["fed"], 1)
    assert hear(CryMode(setup).build(), crying())[-1].label == "unsure"
    CryMode(setup).enroll("pain", [("high", synthetic_cry(4, pitch_hz=560, seed=3))])
    assert hear(CryMode(setup).build(), crying())[-1].label == "tired"
    bank = encode(decode((VERSION_1 / "bank.npz").read_bytes(), "bank"))
    assert encode(decode(bank, "bank")) == bank


@pytest.mark.parametrize(
    "damage",
    [
        lambda: b"",
        lambda: altered()[:-200],
        lambda: altered(codes=lambda codes: codes + 100),
        lambda: altered(weights=lambda weights: weights[:-1]),
        lambda: altered(voices=lambda voices: voices * np.nan),
        lambda: altered(names=lambda names: np.char.upper(names)),
    ],
)
def test_a_damaged_bank_is_an_error_that_names_it(setup, damage):
    stored(setup, "bank.npz", damage())
    with pytest.raises(DamagedError, match=r"bank\.npz is damaged"):
        CryMode(setup).build()


def test_an_array_that_claims_a_huge_shape_is_damage():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive, archive.open("cry_bank.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (1 << 50,)})
    with pytest.raises(DamagedError, match="bank is damaged"):
        decode(content.getvalue(), "bank")


@pytest.mark.parametrize(("name", "cause"), [("bank.npz", "cry_bank"), ("diary.json", "cry_diary")])
def test_the_daemon_sets_a_damaged_file_aside_and_still_alerts(setup, name, cause):
    path = stored(setup, name, b"torn")
    events = hear(CryMode(replace(setup, daemon=True)).build(), crying())
    assert [(e.type, e.label) for e in events[:3]] == [("fault", cause), ("recovered", cause), ("cry_started", "cry")]
    assert path.with_name(f"{name}.damaged-1").read_bytes() == b"torn"


def test_a_newer_bank_is_left_alone_and_is_a_fault_until_it_goes(setup):
    path = stored(setup, "bank.npz", altered(cry_bank=lambda version: version + 1))
    with pytest.raises(AuricleError, match="upgrade Auricle"):
        CryMode(setup).enroll("hunger", takes(450, 1))
    recognizer = CryMode(replace(setup, daemon=True)).build()
    recognizer.refresh()
    assert [event.type for event in recognizer.feed(crying(cry_s=4))] == ["fault", "cry_started"]
    path.unlink()
    recognizer.refresh()
    assert recognizer.feed(room(0))[0].type == "recovered"
