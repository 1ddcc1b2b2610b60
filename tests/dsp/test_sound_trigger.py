import numpy as np
import pytest

from auricle.dsp import RATE
from auricle.dsp.sound_trigger import BandEnergy, SoundTrigger
from tests.sounds import room, tone


def sounding(samples):
    """Whether each tenth of a second is marked."""
    trigger, marked = SoundTrigger(RATE, low_hz=50, high_hz=4000, threshold_db=6), np.zeros(len(samples), bool)
    for start, stop in trigger.feed(samples) + trigger.flush():
        marked[start:stop] = True
    return marked[RATE // 20 :: RATE // 10]


@pytest.mark.parametrize("rate", [8000, 11025, 48000])
def test_band_energy_is_the_mean_square_within_the_band(rate):
    samples = tone(1, 1000, rate) + tone(1, 200, rate)
    energy = BandEnergy(rate, low_hz=700, high_hz=2000).feed(samples)
    assert energy == pytest.approx(10 * np.log10(0.3**2 / 2), abs=0.1)


def test_steady_noise_with_dropouts_is_not_a_sound():
    samples = room(40)
    samples.reshape(8, -1)[:, :800] = 0
    assert not sounding(samples).any()


def test_noise_that_rises_slowly_is_not_a_sound():
    assert not sounding(room(120, 1e-4) * np.logspace(0, 2, 120 * RATE, dtype=np.float32)).any()


@pytest.mark.parametrize("gain", [4, 100])
def test_noise_that_starts_and_stays_becomes_background(gain):
    marked = sounding(np.concatenate((room(40), gain * room(60))))
    assert marked[400:450].all()
    assert not marked[700:].any()


def test_gusts_become_background_and_a_call_is_still_heard_over_them():
    samples = room(60) * (3 + 2 * np.sin(np.arange(60 * RATE, dtype=np.float32) * 4 / RATE))
    samples[45 * RATE : 46 * RATE] += tone(1) / 7
    assert np.flatnonzero(sounding(samples)[200:]) + 200 == pytest.approx(np.arange(450, 461), abs=1)


def test_loud_song_that_pauses_for_breath_never_becomes_background():
    song = np.tile(np.concatenate((tone(1.4), np.zeros(round(0.6 * RATE), np.float32))), 45)
    assert sounding(room(90) + song)[-200:].mean() > 0.9


def test_a_faint_first_note_belongs_to_the_sound():
    samples = room(30)
    samples[20 * RATE :][:2000] += tone(0.25) / 100
    assert not sounding(samples).any()
    samples[round(21.5 * RATE) :][:2000] += tone(0.25)
    assert sounding(samples)[201:217].all()
