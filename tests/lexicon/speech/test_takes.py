import io
import json
import wave
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from auricle.common.errors import AuricleError, DamagedError, UsageError
from auricle.lexicon.speech.takes import MAX_TAKES_A_LABEL, TakeBank


def take(seed):
    return np.random.default_rng(seed).uniform(-0.5, 0.5, 800).astype(np.float32)


def write_version(path, version):
    sound = io.BytesIO()
    with wave.open(sound, "wb") as writer:
        writer.setparams((1, 2, 8000, 0, "NONE", ""))
        writer.writeframes(b"\x00\x40\x00\xc0")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("takes.json", json.dumps({"version": version, "takes": [{"label": "свет", "file": "1.wav"}]}))
        archive.writestr("1.wav", sound.getvalue())


@pytest.fixture
def bank(tmp_path):
    return TakeBank(tmp_path)


def test_a_version_1_bank_opens(bank):
    write_version(bank.path, 1)
    assert bank.load()["свет"][0].tolist() == [0.5, -0.5]


def test_a_newer_bank_is_refused_and_left_alone(bank):
    write_version(bank.path, 2)
    before = bank.path.read_bytes()
    with pytest.raises(AuricleError, match="newer Auricle") as raised:
        bank.add("lamp", [take(0)])
    assert not isinstance(raised.value, DamagedError)
    assert bank.path.read_bytes() == before


@pytest.mark.parametrize("label", ["شغّل الضوء", "开灯", "on/off", "..", 'a "b" <c>'])
def test_a_name_in_any_script_comes_back_with_its_sound(bank, label):
    bank.add(label, [take(0)])
    assert bank.load()[label][0] == pytest.approx(take(0), abs=2e-5)
    assert [path.name for path in bank.path.parent.iterdir()] == ["takes.zip"]


def test_a_name_is_the_same_however_it_was_typed(bank):
    bank.add("lumie\u0300re  on ", [take(0)])
    bank.add("lumière on", [take(1)])
    assert bank.counts() == {"lumière on": 2}


@pytest.mark.parametrize("label", ["", " ", "a\x07", "x" * 101])
def test_an_unusable_name_is_refused(bank, label):
    with pytest.raises(UsageError, match="a name needs"):
        bank.add(label, [take(0)])


def test_removing_keeps_the_newest_and_suggests_a_near_name(bank):
    bank.add("lamp on", [take(0), take(1), take(2)])
    assert bank.remove("lamp on", keep=1) == 2
    assert bank.load()["lamp on"][0] == pytest.approx(take(2), abs=2e-5)
    with pytest.raises(UsageError, match="did you mean 'lamp on'"):
        bank.remove("lamp onn")
    assert bank.remove("lamp on") == 1
    assert bank.counts() == {}


def test_importing_an_export_twice_adds_its_takes_once(bank, tmp_path):
    bank.add("lamp", [take(0), take(1)])
    bank.export(tmp_path / "copy.zip")
    other = TakeBank(tmp_path / "other")
    other.add("lamp", [take(1), take(2)])
    assert [other.merge(tmp_path / "copy.zip") for _ in range(2)] == [1, 0]
    assert other.counts() == {"lamp": 3}


def test_damage_anywhere_is_reported_or_harmless(bank):
    bank.add("lamp", [take(0)])
    good, sound = bank.path.read_bytes(), bank.load()["lamp"][0]
    cut = [good[:size] for size in range(0, len(good), 97)]
    flipped = [good[:at] + bytes([good[at] ^ 0xFF]) + good[at + 1 :] for at in range(0, len(good), 3)]
    reported = 0
    for content in cut + flipped:
        bank.path.write_bytes(content)
        try:
            assert np.array_equal(bank.load()["lamp"][0], sound)
        except DamagedError:
            reported += 1
    assert reported > 0.9 * len(cut + flipped)


def test_too_many_takes_are_refused_and_nothing_changes(bank):
    bank.add("lamp", [take(0)])
    with pytest.raises(UsageError, match=f"the limit is {MAX_TAKES_A_LABEL}"):
        bank.add("lamp", [take(seed) for seed in range(1, MAX_TAKES_A_LABEL + 1)])
    assert bank.counts() == {"lamp": 1}


def test_enrolments_at_the_same_time_are_all_kept(bank):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: bank.add(f"word {seed}", [take(seed)]), range(8)))
    assert len(bank.counts()) == 8
