import numpy as np
import pytest
from scipy.special import softmax

from auricle.dsp.phone_network import PhoneNetwork, pack_phone_weights
from auricle.lexicon.runtime import MODELS
from auricle.lexicon.speech.extractor import MODEL

SAVED = dict(np.load(MODELS / MODEL))
SPECTRA = np.exp(np.random.default_rng(0).normal(0, 0.5, (160, 40)).cumsum(axis=0) / 2 - 12, dtype=np.float32)


def layer(name, rows):
    return rows @ (SAVED[f"{name}.weight"] * SAVED.get(f"{name}.scales", 1)) + SAVED.get(f"{name}.bias", 0)


def normalised(rows):
    return (rows - rows.mean(axis=1, keepdims=True)) / np.sqrt(rows.var(axis=1, keepdims=True) + 1e-5)


def plain(spectra):
    logs = np.log(spectra + 1e-10).reshape(-1, 160)
    level, count = logs.mean(axis=1, keepdims=True), len(logs)
    steps = layer("stem", np.hstack((logs - level, level)))
    for at, (taps, delay) in enumerate(zip(SAVED["taps"], SAVED["delays"], strict=True)):
        padded = np.pad(steps, ((4, 0), (0, 0)))
        mixed = normalised(sum(padded[tap : tap + count] * taps[tap] for tap in range(5)))
        steps = padded[4 - delay :][:count] + layer(f"blocks.{at}.reduce", layer(f"blocks.{at}.expand", mixed).clip(0))
    frames = layer("embed", normalised(steps)).reshape(-1, 64)
    return softmax(layer("parts", frames), axis=1), layer("whiten", frames)


def heard(*blocks):
    network = PhoneNetwork(pack_phone_weights(SAVED), floor=1e-10)
    return [np.concatenate(each) for each in zip(*map(network.feed, blocks), strict=True)]


def test_the_kernel_equals_its_plain_twin_but_for_rounding():
    (parts, embedding), (plain_parts, plain_embedding) = heard(SPECTRA), plain(SPECTRA)
    assert parts == pytest.approx(plain_parts, abs=0.03)
    assert embedding == pytest.approx(plain_embedding, abs=0.1)


def test_how_the_stream_is_cut_changes_no_bit():
    assert all(map(np.array_equal, heard(SPECTRA), heard(*np.split(SPECTRA, [4, 4, 32, 100]))))


def test_sizes_that_the_kernel_would_overrun_are_refused():
    with pytest.raises(ValueError, match="whole steps"):
        heard(SPECTRA[:5])
    with pytest.raises(ValueError, match="weights for embed"):
        pack_phone_weights(SAVED | {"embed.weight": SAVED["stem.weight"]})
