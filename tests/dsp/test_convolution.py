import numpy as np
import pytest

from auricle.dsp.convolution import Convolution, Shape

SHAPES = [
    Shape(16, (4, 5), (2, 2), pad=2),
    Shape(32, (3, 3), (1, 2), pad=1),
    Shape(48, (3, 1), gap=4),
    Shape(16, (1, 8)),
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
    return np.maximum(sums, 0)


def drawn(shape):
    rng = np.random.default_rng(shape.channels)
    return [
        rng.standard_normal(size, np.float32) for size in ((60, 8, 3), (*shape.size, 3, shape.channels), shape.channels)
    ]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_kernel_equals_its_plain_twin_however_the_stream_is_cut(shape):
    frames, weights, bias = drawn(shape)
    whole, layer = Convolution(shape, weights, bias).feed(frames), Convolution(shape, weights, bias)
    assert whole == pytest.approx(plain(frames, shape, weights, bias), abs=1e-4)
    assert np.array_equal(np.concatenate([layer.feed(part) for part in np.split(frames, [12, 48])]), whole)


def test_sizes_that_the_kernel_would_overrun_are_refused():
    frames, weights, bias = drawn(shape := SHAPES[0])
    with pytest.raises(ValueError, match="multiple of 16"):
        Convolution(shape._replace(channels=8), weights[..., :8], bias[:8])
    for odd in (frames[:10], frames[:, :, :2]):
        with pytest.raises(ValueError, match="12 frames at a time, of 3 channels"):
            Convolution(shape, weights, bias).feed(odd)
