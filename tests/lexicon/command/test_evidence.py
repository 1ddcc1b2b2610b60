import numpy as np
import pytest

from auricle.lexicon.command.scoring import along_path
from auricle.lexicon.command.templates import phones_of, vectors
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.spectra import BANDS, EMBEDDING, FRAME, PARTS


def frames(phones, each=6):
    """Each phone is held for `each` frames. Nothing else tells them apart."""
    numbers = np.repeat([PHONES.index(phone) for phone in phones.split()], each)
    count = len(numbers)
    parts = np.full((count, len(PHONES) * PARTS), 1e-5, np.float32)
    parts[np.arange(count), numbers * PARTS] = 1
    parts /= parts.sum(axis=1, keepdims=True)
    powers, embedding = np.ones((count, BANDS), np.float32), np.ones((count, EMBEDDING), np.float32)
    return Frames(0, np.zeros(count * FRAME, np.float32), powers, np.ones(count, bool), parts, embedding)


def evidence(template, heard, each=6):
    return along_path(vectors(frames(template)), vectors(frames(heard, each)))


def test_the_phone_probabilities_can_be_read_back_from_the_vectors():
    said = frames("L AE M P")
    assert phones_of(vectors(said)) == pytest.approx(said.phones, abs=1e-4)


@pytest.mark.parametrize("each", [3, 6, 12])
def test_the_same_phones_at_any_pace_leave_nothing_missing_or_extra(each):
    found = evidence("AA N", "AA N", each)
    assert max(found["missing"], found["extra"], found["wrong_phone"]) < 0.01


def test_a_phone_that_only_one_side_holds_counts_against_that_side():
    dropped, added = evidence("AA F", "AA"), evidence("AA", "AA F")
    assert dropped["missing"] > 1 > 0.01 > dropped["extra"]
    assert added["extra"] > 1 > 0.01 > added["missing"]


def test_a_wrong_phone_weighs_as_much_in_a_long_phrase_as_in_a_short_one():
    short, long = evidence("AA N", "AA F"), evidence("K IH CH L AE M P AA N", "K IH CH L AE M P AA F")
    assert long["mean"] < short["mean"] / 2
    assert long["missing"] == pytest.approx(short["missing"], rel=0.01)


def test_a_single_frame_still_gives_evidence():
    assert np.isfinite(list(evidence("AA N", "AA", each=1).values())).all()
