import numpy as np
import pytest

from auricle.dsp import RATE
from auricle.dsp.formants import band_hz, band_levels, flat_top_middle, second_not_third, straighten, undo_slips
from auricle.dsp.vowel_centres import Vowel, find_vowels
from auricle.dsp.vowel_regions import name_vowel, train_regions
from benchmarks.vowels import median_error
from tests.needs import needs_data
from tests.voices import hiss, in_a_room, pause, vowel
from training.data.corpus import clips
from training.vowel_regions import inside


@pytest.mark.parametrize("band", [2, 16, 31])
def test_a_tone_peaks_in_the_band_of_the_reports_table(band):
    tone = np.sin(2 * np.pi * band_hz(band) * np.arange(800) / RATE).astype(np.float32)
    assert abs(band_levels(tone)[1].argmax() - band) <= 1


def test_a_flat_top_gives_its_middle_but_a_shoulder_does_not():
    assert flat_top_middle(np.array([0, 1, 5, 5, 5, 2, 1]), 2) == 3
    assert flat_top_middle(np.array([0, 9, 5, 5, 5, 2, 1]), 2) == 2


def test_a_high_second_formant_yields_only_to_a_peak_under_it():
    levels = np.arange(40.0)
    assert second_not_third(levels, 29) == 29
    levels[22] = 25
    assert second_not_third(levels, 29) == 22


def test_the_slip_of_the_reports_figure_9_is_undone():
    assert undo_slips(np.array([[5, 11], [11, 17], [11, 17], [7, 11]])).tolist() == [[5, 11]] * 3 + [[7, 11]]


def test_outliers_and_zigzags_are_straightened_and_a_glide_is_kept():
    assert straighten(np.array([10, 10, 20, 12, 12])).tolist() == [10, 10, 11, 12, 12]
    assert straighten(np.array([10, 20, 20, 13, 13])).tolist() == [10, 11, 12, 13, 13]
    assert np.abs(np.diff(straighten(np.array([10, 12, 10, 12, 10, 12])))[1:-1]).max() <= 1  # It was 2.
    assert straighten(np.array([10, 12, 15, 19])).tolist() == [10, 12, 15, 19]


@pytest.mark.parametrize(("method", "tolerance"), [("refined", 0.05), ("bands", 0.15)])
def test_each_vowel_has_one_centre_with_its_formants_and_a_hiss_has_none(method, tolerance):
    sound = in_a_room(pause(0.2), vowel(700, 1300), hiss(0.25, 0.1), pause(0.1), vowel(400, 2100), pause(0.2))
    found = find_vowels(sound, method=method)
    assert [one.time for one in found] == pytest.approx([0.325, 0.925], abs=0.05)
    assert [hertz for one in found for hertz in (one.f1, one.f2)] == pytest.approx(
        [700, 1300, 400, 2100], rel=tolerance
    )


@pytest.mark.parametrize("length", [0, 1, 200, 8000])
def test_silence_has_no_vowels(length):
    assert find_vowels(np.zeros(length, np.float32)) == []


def test_trained_regions_name_a_higher_voice_and_refuse_what_is_far_from_all():
    def takes(f1, f2):
        return [Vowel(0, f1 * one, f2 * other, 120) for one in (0.95, 1, 1.05) for other in (0.95, 1, 1.05)]

    regions = train_regions({"a": takes(700, 1200), "i": takes(300, 2200)})
    assert name_vowel(regions, Vowel(0, 860, 1480, 240)) == "a"
    assert name_vowel(regions, Vowel(0, 310, 2150, 120)) == "i"
    assert name_vowel(regions, Vowel(0, 320, 800, 120)) is None


@needs_data
def test_real_vowels_have_one_centre_and_the_authors_formants():
    found = [(clip, find_vowels(clip.samples)) for clip in clips("vowels", "dev")[::11]]
    assert np.mean([len(inside(*pair)) == 1 for pair in found]) >= 0.85
    assert median_error(found, "f1") <= 0.08
    assert median_error(found, "f2") <= 0.06
