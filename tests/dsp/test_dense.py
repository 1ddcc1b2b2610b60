import numpy as np
import pytest
from scipy.special import expit

from auricle.dsp.dense import LARGEST_WEIGHT, WAYS, Dense, in_bytes


def drawn(*shapes):
    rng = np.random.default_rng(0)
    return [rng.standard_normal(shape, np.float32) for shape in shapes]


def rounded(weights, bias=None):
    whole, scales = in_bytes(weights)
    return Dense(whole, bias, scales), whole * scales


@pytest.mark.parametrize("count", [0, *range(1, 10), 37])
def test_every_way_gives_the_same_bits_whichever_rows_come_together(count):
    weights, bias, rows = drawn((44, 37), 37, (40, 44))
    for layer in (Dense(weights, bias), rounded(weights, bias)[0]):
        whole = layer.apply(rows, way=0)
        assert all(np.array_equal(layer.apply(rows[:count], way=way), whole[:count]) for way in range(WAYS))


def test_a_layer_equals_the_plain_product_but_for_rounding():
    weights, bias, rows = drawn((96, 50), 50, (20, 96))
    rows[0], rows[1], rows[2] = 0, np.abs(rows[1]), -np.abs(rows[2])
    assert Dense(weights, bias).apply(rows) == pytest.approx(rows @ weights + bias, abs=1e-4)
    layer, kept = rounded(weights, bias)
    assert layer.apply(rows) == pytest.approx(rows @ kept + bias, abs=0.25)


@pytest.mark.parametrize("way", range(WAYS))
@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_inputs_and_weights_do_not_saturate(way, sign):
    layer = Dense(np.full((512, 16), sign * LARGEST_WEIGHT, np.int8), None, np.ones(16, np.float32))
    rows = np.array([[1], [-1]], np.float32).repeat(512, axis=1)
    assert layer.apply(rows, way=way) == pytest.approx(sign * LARGEST_WEIGHT * 512 * rows[:, :16])


def test_the_recurrent_layer_equals_a_plain_lstm():
    weights, gates = drawn((12, 48), (30, 48))
    layer, kept = rounded(0.3 * weights)
    cell, plain = 0, [np.zeros(12)]
    for step in gates:
        taken, held, new, shown = np.split(step + plain[-1] @ kept, 4)
        cell = expit(held) * cell + expit(taken) * np.tanh(new)
        plain.append(expit(shown) * np.tanh(cell))
    assert layer.remember(gates) == pytest.approx(np.array(plain[1:]), abs=0.01)


def test_sizes_that_the_kernel_would_overrun_are_refused():
    weights, rows = drawn((516, 16), (2, 516))
    with pytest.raises(ValueError, match="at most 512 inputs"):
        rounded(weights)
    with pytest.raises(ValueError, match="rows of 8 inputs"):
        Dense(weights[:8]).apply(rows)
    with pytest.raises(ValueError, match="four gates"):
        Dense(weights[:8]).remember(rows[:, :32])
