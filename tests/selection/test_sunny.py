import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bobpy.selection.knowledge import KnowledgeBase, KnownInstance, RecordedRun
from bobpy.selection.metrics import Table
from bobpy.selection.neighbours import NeighbourIndex, Scaler
from bobpy.selection.selectors import SELECTORS, fit
from bobpy.selection.sunny import smallest_cover
from tests.support.records import base_of_times

T = None
#: Table 1 of the sunny-cp2 paper.
PAPER = {"s1": [T, 3, T, 278], "s2": [593, T, T, T], "s3": [T, 36, 1452, T], "s4": [T, T, 122, 60]}


def lanes(base, cores, selector="sunny", backup=0):
    table = Table.of(base, base.instances)
    (advice,) = fit(selector, table, len(base.instances), backup).advise(table.features[:1])
    return [[(base.members[at], round(time, 6)) for at, time in lane] for lane in advice.lanes(cores)]


@pytest.mark.parametrize(
    ("cores", "expected"),
    [
        (1, [[("s4", 720), ("s1", 720), ("s2", 360)]]),
        (2, [[("s4", 1800)], [("s1", 1200), ("s2", 600)]]),
        (3, [[("s4", 1800)], [("s1", 1800)], [("s2", 1800)]]),
        (9, [[("s4", 1800)], [("s1", 1800)], [("s2", 1800)], [("s3", 1800)]]),
    ],
)
def test_the_papers_worked_example(cores, expected):
    assert lanes(base_of_times(PAPER, 1800), cores) == expected


def test_the_backup_solver_gets_the_time_of_the_neighbours_that_nobody_solves():
    base = base_of_times({"a": [1, T, T, T], "b": [T, T, T, T]}, 100)
    assert lanes(base, 1, backup=1) == [[("a", 25), ("b", 75)]]


def test_when_optimising_time_goes_by_score():
    runs = [
        {"prover": RecordedRun("closed", 5, ((5, 1),)), "finder": RecordedRun("open", 100, ((1, 1),))},
        {"prover": RecordedRun("open", 100), "finder": RecordedRun("open", 100, ((1, 7),))},
    ]
    instances = [KnownInstance(str(at), "f", "minimize", [at], each) for at, each in enumerate(runs)]
    base = KnowledgeBase(110, ["finder", "prover"], ["x"], instances)
    # Slots: 1 for the prover, 0.75 + 0.75 for the finder, and the missing 0.25 for the backup.
    assert lanes(base, 1, backup=1) == [[("prover", 50), ("finder", 60)]]


def test_greedy_tries_the_quick_member_before_the_one_that_closes_more():
    base = base_of_times({"slow": [60, 60, 60], "quick": [1, T, 1]}, 64)
    assert lanes(base, 1, "greedy")[0][0] == ("quick", 1)


@given(st.lists(st.integers(1, 31), max_size=9), st.lists(st.integers(0, 9), min_size=5, max_size=5))
def test_the_smallest_cover_is_that_of_brute_force(rows, costs):
    covers = np.array([[row >> at & 1 for at in range(5)] for row in rows], dtype=bool).reshape(-1, 5)
    subsets = (subset for size in range(6) for subset in itertools.combinations(range(5), size))
    valid = [set(subset) for subset in subsets if covers[:, list(subset)].any(axis=1).all()]

    def price(subset):
        return len(subset), sum(costs[at] for at in subset)

    found = set(smallest_cover(covers, costs))
    assert found in valid
    assert price(found) == min(map(price, valid))


def test_a_cover_too_hard_to_finish_is_still_a_cover():
    covers = (np.random.default_rng(0).random((120, 70)) < 0.08) | np.eye(120, 70, dtype=bool)
    covers = covers[covers.any(axis=1)]
    assert covers[:, smallest_cover(covers, [1.0] * 70)].any(axis=1).all()


times = st.none() | st.floats(0, 50)
numbers = st.floats(allow_nan=True, allow_infinity=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("selector", ["sunny", "greedy"])
@given(
    rows=st.lists(st.tuples(times, times, times, numbers), min_size=1, max_size=8), cores=st.integers(1, 4)
)
def test_every_core_is_filled_to_the_limit_and_no_member_is_on_two(selector, rows, cores):
    *columns, feature = zip(*rows)
    found = lanes(base_of_times(dict(zip("abc", columns)), 50, [[x] for x in feature]), cores, selector)
    assert [sum(time for _, time in lane) for lane in found] == pytest.approx([50] * min(cores, 3))
    members = [member for lane in found for member in {member for member, _ in lane}]
    assert len(members) == len(set(members))


@pytest.mark.parametrize("selector", SELECTORS)
@pytest.mark.parametrize("features", [[[1.0], [1.0]], [[math.nan], [math.nan]], [[0.0], [1.0]]])
def test_a_member_that_always_wins_is_chosen_even_without_useful_features(selector, features):
    base = base_of_times({"a": [T, T], "b": [1, 2]}, 10, features)
    assert lanes(base, 1, selector) == [[("b", 10)]]


def test_scaling_drops_constants_fills_gaps_and_stays_within_one():
    scaler = Scaler(np.array([[0, 5, math.nan, 1], [10, 5, math.nan, math.nan], [8, 5, math.nan, 3]]))
    scaled = scaler(np.array([[5, 9, 9, 100], [math.nan, 0, 0, -100]]))
    assert scaled == pytest.approx(np.array([[0, 1], [0.6, -1]]))


def test_neighbours_are_those_of_a_plain_sort():
    points = np.random.default_rng(1).random((50, 4))
    scaled = Scaler(points)(points)
    for point, found in zip(scaled, NeighbourIndex(points).nearest(points, 6)):
        assert found.rows.tolist() == sorted(range(50), key=lambda row: math.dist(point, scaled[row]))[:6]
