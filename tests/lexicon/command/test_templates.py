import numpy as np
import pytest

from auricle.lexicon.command import templates
from auricle.lexicon.command.templates import FILE_NAME, learn, learn_all
from tests.spoken import needs_espeak, spoken

pytestmark = needs_espeak


@pytest.fixture
def takes():
    return {label: [spoken(label, take) for take in range(2)] for label in ("open the door", "lamp on")}


@pytest.fixture
def lessons(monkeypatch):
    """The number of takes of each command that goes through the model."""
    for classic in (False, True):
        templates._method(classic)
    counts = []

    def counting(takes, *, classic):
        counts.append(len(takes))
        return learn(takes, classic=classic)

    monkeypatch.setattr(templates, "learn", counting)
    return counts


def kept(folder, takes, *, classic=False):
    found = learn_all(folder, takes, classic=classic, keep=True)
    return {
        label: vars(its) | {kind: [rows.tolist() for rows in vars(its)[kind]] for kind in ("templates", "in_noise")}
        for label, its in found.items()
    }


@pytest.mark.parametrize("classic", [False, True])
def test_the_second_start_learns_nothing_and_knows_the_same(tmp_path, takes, lessons, classic):
    assert kept(tmp_path, takes, classic=classic) == kept(tmp_path, takes, classic=classic)
    assert lessons == [2, 2]


def test_only_a_command_that_changed_is_learnt_again_and_a_removed_one_is_forgotten(tmp_path, takes, lessons):
    kept(tmp_path, takes)
    takes["lamp on"].append(spoken("lamp on", 2))
    kept(tmp_path, takes)
    assert lessons == [2, 2, 3]
    kept(tmp_path, {})
    assert (tmp_path / FILE_NAME).stat().st_size < 200


def test_another_way_of_making_frames_is_not_served_the_old_templates(tmp_path, takes, monkeypatch):
    before = kept(tmp_path, takes)["lamp on"]["templates"][0]
    plain = templates.vectors
    monkeypatch.setattr(templates, "vectors", lambda frames: -plain(frames))
    monkeypatch.setattr(templates, "_method", templates._method.__wrapped__)
    assert np.allclose(kept(tmp_path, takes)["lamp on"]["templates"][0], -np.array(before))


@pytest.mark.parametrize("spoil", [lambda raw: b"", lambda raw: raw[:-30], lambda raw: raw[:500] + b"\xff" + raw[501:]])
def test_a_damaged_cache_is_made_again(tmp_path, takes, lessons, spoil):
    whole, path = kept(tmp_path, takes), tmp_path / FILE_NAME
    path.write_bytes(spoil(path.read_bytes()))
    assert kept(tmp_path, takes) == kept(tmp_path, takes) == whole
    assert lessons == [2] * 4


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, takes):
    (tmp_path / "blocked" / FILE_NAME).mkdir(parents=True)
    assert kept(tmp_path / "blocked", takes) == kept(tmp_path, takes)
