import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auricle.dsp.spotter import Spotter, Templates, distances, warp_path


def unit_frames(rng, count):
    frames = rng.standard_normal((count, 6)).astype(np.float32)
    return frames / np.linalg.norm(frames, axis=1, keepdims=True)


def full_table(stream, template, entries, stiffness):
    """The source's recurrence, with every cell kept: the weighted cost and the length at each frame."""
    size = len(template)
    cells = {}
    for now, frame in enumerate(stream):
        for place, reference in enumerate(template):
            distance = float(np.sum((frame - reference) ** 2)) / 2
            if place == 0:
                cells[now, 0] = distance + entries[now], 0
                continue
            ways = [(now - 1, place - 1, 1), (now - 1, place, 1), (now, place - 1, 0)]
            known = [(cells[when, where][0], cells[when, where][1] + more) for when, where, more in ways if when >= 0]
            cost, span = min((cost + stiffness * ((span - place) / size) ** 2, span) for cost, span in known)
            cells[now, place] = cost + distance, span
    ends = [cells[now, size - 1] for now in range(len(stream))]
    return [cost / size for cost, _ in ends], [span + 1 for _, span in ends]


@given(st.integers(0, 999), st.lists(st.integers(1, 12), min_size=1, max_size=19), st.sampled_from([0, 0.5, 20]))
def test_the_spotter_equals_the_full_table_however_the_stream_is_cut(seed, sizes, stiffness):
    rng = np.random.default_rng(seed)
    templates, stream = [unit_frames(rng, size) for size in sizes], unit_frames(rng, 30)
    entries = rng.random(30, np.float32)
    spotter, cuts = Spotter(Templates(templates, stiffness=stiffness)), np.sort(rng.integers(0, 31, 3))
    pieces = map(spotter.feed, np.split(stream, cuts), np.split(entries, cuts))
    costs, lengths = map(np.concatenate, zip(*pieces, strict=True))
    for at, template in enumerate(templates):
        expected_costs, expected_lengths = full_table(stream, template, entries, stiffness)
        assert costs[:, at] == pytest.approx(expected_costs, abs=1e-4)
        assert lengths[:, at].tolist() == expected_lengths


def test_a_slowed_template_is_found_where_it_lies_in_a_stream():
    rng = np.random.default_rng(0)
    templates = [unit_frames(rng, 20), unit_frames(rng, 15)]
    slowed = np.repeat(templates[1], [1] + [1, 2] * 6 + [1, 1], axis=0)
    stream = np.concatenate((unit_frames(rng, 40), slowed, unit_frames(rng, 40)))
    costs, lengths = Spotter(Templates(templates)).feed(stream)
    assert np.unravel_index(costs.argmin(), costs.shape) == (60, 1)
    assert lengths[60, 1] == 21


def test_the_duration_penalty_grows_with_the_change_of_pace():
    template = unit_frames(np.random.default_rng(0), 20)
    lowest = [Spotter(Templates([template])).feed(np.repeat(template, pace, axis=0))[0].min() for pace in (1, 2, 3)]
    assert lowest[0] == pytest.approx(0, abs=1e-5)
    assert 0.01 < lowest[1] < lowest[2]


@given(st.integers(0, 999), st.integers(1, 9), st.integers(1, 9))
def test_the_warp_path_is_the_cheapest_from_corner_to_corner(seed, height, width):
    rng = np.random.default_rng(seed)
    table = distances(unit_frames(rng, height), unit_frames(rng, width))
    totals = np.full((height + 1, width + 1), np.inf)
    totals[0, 0] = 0
    for row, column in np.ndindex(height, width):
        before = min(totals[row, column], totals[row, column + 1], totals[row + 1, column])
        totals[row + 1, column + 1] = table[row, column] + before
    rows, columns = warp_path(table)
    assert (rows[0], columns[0], rows[-1], columns[-1]) == (0, 0, height - 1, width - 1)
    assert set(zip(np.diff(rows), np.diff(columns), strict=True)) <= {(0, 1), (1, 0), (1, 1)}
    assert table[rows, columns].sum() == pytest.approx(totals[-1, -1], abs=1e-4)


def test_an_empty_template_is_refused():
    with pytest.raises(ValueError, match="each must have a frame"):
        Templates([np.empty((0, 6), np.float32)])
