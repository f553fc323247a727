import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bobpy.errors import InputError
from bobpy.selection.evaluation import Trial, assign_folds, evaluate
from bobpy.selection.knowledge import KnownInstance, RecordedRun
from bobpy.selection.metrics import Yardstick
from bobpy.selection.schedule import replay
from bobpy.selection.selectors import SELECTORS
from tests.support.records import base_of_times, specialists


def means(base, **trial):
    (evaluation,) = evaluate(base, Trial(**trial), pytest.fail)
    return {(row.name, row.cores): row.means for row in evaluation.rows}


@pytest.mark.parametrize(("goal", "sign"), [("minimize", 1), ("maximize", -1)])
def test_score_and_area_by_hand(goal, sign):
    runs = {
        "proof": RecordedRun("closed", 40, ((10, sign * 30), (20, sign * 10))),
        "middle": RecordedRun("open", 100, ((20, sign * 15),)),
        "worst": RecordedRun("open", 100, ((50, sign * 20),)),
        "late": RecordedRun("closed", 150, ((150, sign * 10),)),
    }
    yardstick = Yardstick(KnownInstance("p", "f", goal, [], runs), runs, 100)
    assert {name: tuple(yardstick.measure(run)) for name, run in runs.items()} == {
        "proof": (1, 40, 1, 10 + 10 * 0.75 + 20 * 0.25, 40),
        "middle": (0, 100, 0.5, 20 + 80 * 0.375, 1000),
        "worst": (0, 100, 0.25, 50 + 50 * 0.5, 1000),
        "late": (0, 100, 0, 100, 1000),
    }
    assert yardstick.milestones(runs["proof"]) == (10, 20, 40)
    assert yardstick.milestones(runs["middle"]) == (20, math.inf, math.inf)


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(1, 6)), min_size=1, max_size=6),
    st.lists(st.integers(1, 12), min_size=3, max_size=3),
)
def test_replay_agrees_with_a_clock_that_ticks(lane, needs):
    ticks = [member for member, seconds in lane for _ in range(seconds)]
    ends = [at + 1 for at, member in enumerate(ticks) if ticks[: at + 1].count(member) == needs[member]]
    run = replay([lane], [RecordedRun("closed", need) for need in needs], [], len(ticks))
    assert run == (RecordedRun("closed", ends[0]) if ends else RecordedRun("open", len(ticks)))


def test_solutions_of_a_resumed_member_come_at_the_time_on_the_wall():
    runs = [RecordedRun("open", 20, ((0, 9), (2, 8), (3, 7))), RecordedRun("open", 20, ((1, 5),))]
    run = replay([[(0, 2), (1, 10), (0, 8)]], runs, [], 20)
    assert run.solutions == ((0, 9), (2, 8), (3, 5), (13, 7))


def test_the_backup_solver_takes_over_from_a_member_that_fails():
    runs = [RecordedRun("failed", 3), RecordedRun("closed", 50), RecordedRun("closed", 10)]
    assert replay([[(0, 100)]], runs, [1, 2], 100) == RecordedRun("closed", 53)
    assert replay([[(0, 100)], [(1, 100)]], runs, [1, 2], 100) == RecordedRun("closed", 13)


def test_baselines_by_hand():
    base = base_of_times({"a": [1, 1, None, None], "b": [None, 3, 8, None], "c": [None, None, None, 9]}, 10)
    found = means(base, selectors=[], cores=[1, 2], folds=2)
    assert {key: (value.proven, value.time, value.par10) for key, value in found.items()} == {
        ("single best", 1): (0.5, 5.5, 50.5),
        ("virtual parallel", 2): (0.75, 5, 27.5),
        ("virtual best", None): (1, 4.75, 4.75),
    }


@pytest.mark.parametrize("selector", SELECTORS)
def test_a_selector_learns_what_features_tell_and_nothing_from_test_folds(selector):
    trial = {"selectors": [selector], "cores": [1], "folds": 3, "k": 3}
    assert means(specialists(), **trial)[selector, 1].proven == 1
    # A family's own specialist closes nothing in the other families, so no honest selector runs it.
    assert means(specialists(), split="family", **trial)[selector, 1].proven == 0


def test_folds_are_even_seeded_and_keep_families_whole():
    instances = specialists(31).instances
    folds = assign_folds(instances, "random", 10, 0)
    assert sorted(map(folds.count, range(10))) == [3] * 9 + [4]
    assert folds == assign_folds(instances, "random", 10, 0) != assign_folds(instances, "random", 10, 1)
    by_family = assign_folds(instances, "family", 2, 0)
    assert len({(instance.family, fold) for instance, fold in zip(instances, by_family)}) == 3


@pytest.mark.parametrize(
    ("trial", "message"),
    [
        (Trial(split="scenario"), "no fold of its own"),
        (Trial(selectors=["suny"]), "did you mean 'sunny'"),
        (Trial(backup="z"), "unknown backup solver"),
    ],
)
def test_refusals(trial, message):
    with pytest.raises(InputError, match=message):
        list(evaluate(specialists(), trial, pytest.fail))
