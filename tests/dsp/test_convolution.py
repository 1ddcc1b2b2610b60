import numpy as np
import pytest

from auricle.dsp.convolution import Convolutions, Pooling, Shape

SHAPES = [
    Shape(16, (4, 5), (2, 2), pad=2),
    Shape(32, (3, 3), (1, 2), pad=1),
    Shape(32, (3, 3), pad=1),
    Shape(48, (1, 2)),
    Shape(48, (3, 1), gap=4),
]


def plain(frames, shape, weights, bias):
    padded = np.pad(frames, ((shape.kept, 0), (shape.pad, shape.pad), (0, 0)))
    (taps, width), (hop, band_hop) = shape.size, shape.stride
    sums = [
        [
            np.tensordot(padded[row :: shape.gap][:taps, band : band + width], weights, 3) + bias
            for band in range(0, padded.shape[1] - width + 1, band_hop)
        ]
        for row in range(0, len(frames), hop)
    ]
    return np.maximum(sums, 0) + (frames if np.shape(sums) == frames.shape else 0)


def drawn(shapes):
    rng, layers, channels = np.random.default_rng(0), [], 1
    for shape in shapes:
        weights = rng.standard_normal((*shape.size, channels, shape.channels), np.float32)
        layers.append((shape, weights / np.float32(weights[..., 0].size) ** 0.5, weights[0, 0, 0] / 10))
        channels = shape.channels
    return rng.standard_normal((60, 8), np.float32), layers


@pytest.mark.parametrize("depth", range(1, len(SHAPES) + 1))
def test_the_kernel_equals_its_plain_twin_but_for_rounding_however_the_stream_is_cut(depth):
    frames, layers = drawn(SHAPES[:depth])
    network, expected = Convolutions(layers, (12, 8)), frames[:, :, None]
    for layer in layers:
        expected = plain(expected, *layer)
    whole, past = network.feed(frames, network.silence()), network.silence()
    assert whole.reshape(expected.shape) == pytest.approx(expected, abs=0.1)
    assert np.array_equal(np.concatenate([network.feed(part, past) for part in np.split(frames, [12, 48])]), whole)


def test_sizes_that_the_kernel_would_overrun_are_refused():
    frames, layers = drawn(SHAPES[:1])
    with pytest.raises(ValueError, match="multiple of 16"):
        Convolutions(drawn([Shape(8, (1, 1))])[1], (12, 8))
    for step in ((200, 8), (11, 8), (12, 200)):
        with pytest.raises(ValueError, match="cannot take"):
            Convolutions(layers, step)
    network = Convolutions(layers, (12, 8))
    for odd in (frames[:10], frames[:, :7]):
        with pytest.raises(ValueError, match="steps of 12 frames by 8 bands"):
            network.feed(odd, network.silence())


def test_pooling_gives_the_mean_and_peak_of_the_latest_steps_however_the_stream_is_cut():
    outputs, pooling = np.random.default_rng(0).random((9, 4, 13), np.float32), Pooling(3, 13)
    padded = np.pad(outputs, ((2, 0), (0, 0), (0, 0)))
    expected = [np.hstack((padded[at : at + 3].mean((0, 1)), padded[at : at + 3].max((0, 1)))) for at in range(9)]
    assert np.vstack([pooling.feed(part) for part in np.split(outputs, [1, 1, 6])]) == pytest.approx(np.array(expected))
    with pytest.raises(ValueError, match="rows of 13 channels"):
        pooling.feed(outputs[:, :, :12])
