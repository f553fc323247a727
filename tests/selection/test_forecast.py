import pytest

from bobpy.selection.forecast import Forecast
from bobpy.selection.planner import SunnySettings
from bobpy.selection.selectors import SELECTORS
from tests.support.records import base_of_times, specialists

T = None


def rounds(base, members, features, cores=1, time_left=None, optimising=False, **settings):
    plan = Forecast(base, members, optimising, features, time_left, SunnySettings(**settings)).plan(cores)
    assert sorted(plan.ranking) == list(range(len(members)))
    assert {turn.member for turn in plan.later} == set(range(len(members)))
    return [[(members[at], round(seconds, 6)) for at, seconds in turns] for turns in (plan.first, plan.later)]


@pytest.mark.parametrize("selector", SELECTORS)
def test_any_selector_drives_the_plan_whatever_the_order_of_the_portfolio(selector):
    first, _ = rounds(specialists(), ["c", "a", "b"], {"x0": 1.05}, selector=selector, neighbours=3)
    assert first[0][0] == "b"


def test_later_rounds_are_learnt_from_what_the_first_would_not_close_and_leave_nobody_out():
    base = base_of_times({"quick": [1, 1, 1, T], "strong": [5, 5, 5, 8], "poor": [T, T, T, T]}, 10)
    first, later = rounds(base, ["quick", "strong", "poor"], {"x0": 0}, neighbours=2)
    assert first == [("quick", 10)]
    assert later == [("strong", 15), ("quick", 4), ("poor", 1)]


def test_with_less_time_than_the_runs_had_slow_runs_do_not_count():
    base = base_of_times({"quick": [1, T], "slow": [5, 5]}, 10)
    assert rounds(base, ["quick", "slow"], {"x0": 0}, neighbours=2)[0] == [("slow", 10)]
    assert rounds(base, ["quick", "slow"], {"x0": 0}, neighbours=2, time_left=4)[0] == [("quick", 4)]


def test_a_member_without_recorded_runs_gets_an_even_share():
    base = base_of_times({"a": [1, 1], "gone": [0, 0]}, 10)
    assert rounds(base, ["new", "a"], {"x0": 0})[0] == [("a", 5), ("new", 5)]
    assert rounds(base, ["new", "a", "b"], {"x0": 0}, cores=2)[0][0] == ("a", 10)


def test_without_instances_of_the_kind_all_members_share_alike():
    base = base_of_times({"a": [1], "b": [T]}, 10)
    assert rounds(base, ["a", "b"], {"x0": 0}, optimising=True)[0] == [("a", 5), ("b", 5)]
