import math
from functools import cache

import numpy as np
import pytest

from auricle.dsp.phone_graph import PhoneGraph

SKIP = -0.7
# A pause, then one of two phones, which join before a last phone and a pause.
COLUMNS = [0, 1, 4, 7, 0]
ARCS = [(0, 1), (0, 2), (1, 3), (2, 3), (3, 4)]
GRAPH = PhoneGraph.from_arcs(np.array(COLUMNS, np.int32), *np.array(ARCS, np.int32).T, pauses=1)


def plain_scores(fits, costs=(0,) * 5):
    @cache
    def leaving(node, frame):
        if frame < 0:
            return 0.0 if node == 0 else -math.inf
        return max(state(node, 2, frame), state(node, 1, frame) + SKIP)

    @cache
    def state(node, part, frame):
        if frame < 0:
            return 0.0 if (node, part) == (0, 2) else -math.inf
        offers = (leaving(source, frame - 1) - costs[arc] for arc, (source, to) in enumerate(ARCS) if to == node)
        entering = max(offers, default=-math.inf)
        if COLUMNS[node] == 0:
            return max(state(node, 2, frame - 1), entering) + fits[frame, 0] if part == 2 else -math.inf
        before = [-math.inf, entering, *(state(node, at, frame - 1) for at in range(3))]
        return max(before[part] + SKIP, before[part + 1], before[part + 2]) + fits[frame, COLUMNS[node] + part]

    return [leaving(node, len(fits) - 1) for node in range(len(COLUMNS))]


def test_a_search_gives_up_only_on_a_path_that_costs_too_much():
    fits = np.full((50, 10), -1, np.float32)
    assert not GRAPH.is_hopeless(fits, skip=SKIP, beam=20, margin=5, cost=1.0)
    assert GRAPH.is_hopeless(fits, skip=SKIP, beam=20, margin=5, cost=0.8)


def random_fits(frames):
    return -np.random.default_rng(frames).exponential(2, (frames, 10)).astype(np.float32)


@pytest.mark.parametrize("frames", [1, 2, 3, 7, 30])
def test_the_kernel_equals_its_plain_twin(frames):
    fits = random_fits(frames)
    assert GRAPH.scores(fits, skip=SKIP) == pytest.approx(plain_scores(fits), abs=1e-4)


def test_the_best_path_covers_every_frame_and_adds_up_to_its_score():
    fits = random_fits(30)
    path = GRAPH.best_path(fits, np.array([4], np.int32), skip=SKIP)
    assert [frame for visit in path for frame in range(visit.start, visit.stop)] == list(range(30))
    assert sum(visit.score for visit in path) == pytest.approx(plain_scores(fits)[4], abs=1e-4)


def test_too_few_frames_have_no_path():
    assert GRAPH.best_path(random_fits(1), np.array([4], np.int32), skip=SKIP) == []


def test_a_beam_drops_the_poor_branch_and_keeps_the_good_one():
    fits = np.full((6, 10), -9, np.float32)
    fits[range(6), [1, 2, 3, 7, 8, 9]] = 0
    scores = GRAPH.scores(fits, skip=SKIP, beam=5)
    assert (scores[3], scores[2]) == (0, -math.inf)


@pytest.mark.parametrize("frames", range(5, 25))
def test_costs_come_off_the_score_and_marks_name_the_best_path(frames):
    costs, marks, fits = np.array([1.5, 0, 0, 1, 2], np.float32), np.array([10, 2**60, 1, 2, 100]), random_fits(frames)
    graph = PhoneGraph.from_arcs(GRAPH.columns, *np.array(ARCS, np.int32).T, pauses=1, costs=costs, marks=marks)
    branches = {111: [1.5, math.inf, 0, 1, 2], 2**60 + 102: [math.inf, 0, 0, 1, 2]}
    plain = max((plain_scores(fits, its_costs)[4], mark) for mark, its_costs in branches.items())
    score, mark = graph.best_mark(fits, 4, skip=SKIP)
    assert (score, mark) == (pytest.approx(plain[0], abs=1e-4), plain[1])
    assert graph.best_mark(fits[:1], 4, skip=SKIP) is None


@pytest.mark.parametrize("frames", range(5, 25))
def test_the_runner_up_is_the_other_branch_and_never_scores_more_than_it_could(frames):
    marks, fits = np.array([10, 2**60, 1, 2, 100]), random_fits(frames)
    graph = PhoneGraph.from_arcs(GRAPH.columns, *np.array(ARCS, np.int32).T, pauses=1, marks=marks)
    branches = {111: [0, math.inf, 0, 0, 0], 2**60 + 102: [math.inf, 0, 0, 0, 0]}
    best, (score, mark) = graph.best_marks(fits, 4, skip=SKIP, within=1000)
    assert best == graph.best_mark(fits, 4, skip=SKIP)
    assert {best[1], mark} == branches.keys()
    assert score <= plain_scores(fits, branches[mark])[4] + 1e-4
    assert graph.best_marks(fits, 4, skip=SKIP, within=best[0] - score - 0.01) == [best]
    assert graph.best_marks(fits[:1], 4, skip=SKIP, within=1000) == []


def test_a_runner_up_is_found_however_many_contests_came_before_it():
    choices, stay = 40, 2000
    wide = [*((0, 5 + at) for at in range(choices)), *((5 + at, 5 + choices) for at in range(choices))]
    arcs = np.array([*wide, (5 + choices, 1), (5 + choices, 2), *ARCS[2:]], np.int32)
    marks = np.array([*range(choices), *[0] * choices, 1000, 2000, 0, 0, 0])
    columns = np.array([*COLUMNS, *[7] * choices, 0], np.int32)
    graph = PhoneGraph.from_arcs(columns, *arcs.T, pauses=1, marks=marks)
    fits = np.full((stay + 12, 10), -50, np.float32)
    fits[:stay, 0], fits[:stay, 7:] = 0, -1  # All the while, each of the first choices is nearly taken.
    fits[range(stay, stay + 12), [7, 8, 9, 0, 1, 2, 3, 7, 8, 9, 0, 0]] = 0
    fits[range(stay + 4, stay + 7), [4, 5, 6]] = -1
    found = graph.best_marks(fits, 4, skip=SKIP, within=10)
    assert {(score, mark // 1000) for score, mark in found} == {(0, 1), (-3, 2)}
