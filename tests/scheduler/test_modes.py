from math import inf

import pytest

from bobpy.engines import strategy_on
from bobpy.scheduler.modes import MODES
from bobpy.scheduler.modes.forecast import TimeEstimate, outlook_of
from bobpy.scheduler.modes.shares import slots, weights
from bobpy.scheduler.modes.tuning import PROMISING
from bobpy.scheduler.state import State
from bobpy.search.engine import Solution
from bobpy.search.strategy import Strategy
from tests.support.toy_cluster import ToyCluster


def cores_of(cluster):
    return [member.cores for member in cluster.state.members]


def time_shares(cluster):
    total = sum(member.seconds for member in cluster.state.members)
    return [member.seconds / total for member in cluster.state.members]


@pytest.mark.parametrize(
    ("mode", "cores"),
    [
        ("n-to-n", [1, 1, 1, 1]),
        ("static", [3, 3, 3, 3]),
        ("dynamic", [3, 3, 3, 3]),
        ("adaptive", [1, 1, 9, 1]),
    ],
)
def test_who_gets_the_cores(mode, cores):
    """In adaptive mode it is the strategy with the least remaining work."""
    assert cores_of(ToyCluster(MODES[mode](), [30, 28, 20, 25], 12).run_evenly(60)) == cores


def test_adaptive_waits_a_little_for_the_last_strategys_first_estimate():
    cluster = ToyCluster(MODES["adaptive"](), [40, 30], 6)

    def asked_after_a_report_at(now):
        cluster.now = now
        cluster.step(0)
        cluster.deliver(0)
        return any(core.asked is not None for core in cluster.state.cores)

    assert [asked_after_a_report_at(now) for now in (0.1, 0.11, 0.13)] == [False, False, True]


def test_adaptive_asks_the_next_best_when_the_best_has_nothing_above_alpha():
    cluster = ToyCluster(MODES["adaptive"](alpha=94), [40, 60, 14], 6).run_evenly(300)
    assert cores_of(cluster)[2] == 1
    assert cores_of(cluster)[0] > 1
    assert sum(cores_of(cluster)) == 6


def test_an_estimate_does_not_grow_by_splitting():
    cluster, estimates = ToyCluster(MODES["adaptive"](), [12, 13], 8), []
    for _ in range(100):
        estimates.append(cluster.run_evenly(1).state.members[0].work)
    assert cluster.state.splits >= 6
    assert estimates == sorted(estimates, reverse=True)


def test_static_cuts_once_and_dynamic_goes_on_stealing():
    splits = {
        mode: ToyCluster(MODES[mode](), [9], 3).run_evenly(400).state.splits for mode in ("static", "dynamic")
    }
    assert splits["static"] == 2 < splits["dynamic"]


def test_threshold_splits_nothing_at_100_percent():
    assert ToyCluster(MODES["threshold"](alpha=100), [20], 4).run_evenly(200).state.splits == 0


@pytest.mark.parametrize("mode", ["n-to-n", "static", "dynamic", "threshold", "adaptive"])
def test_with_fewer_cores_the_strategies_take_turns(mode):
    assert time_shares(ToyCluster(MODES[mode](), [30] * 4, 2).run_evenly(1500)) == pytest.approx(
        [0.25] * 4, abs=0.05
    )


@pytest.mark.parametrize("cores", [2, 12])
def test_auto_moves_running_cores_to_the_strategy_that_will_finish(cores):
    cluster = ToyCluster(MODES["auto"](), [40, 40, 11 if cores == 2 else 14, 40], cores, favoured=0)
    shares = time_shares(cluster.run_evenly(2500))
    assert cluster.scheduler.ending.winner.index == 2
    assert shares[2] > 0.5


@pytest.mark.parametrize(
    ("favoured", "incumbent", "expected"),
    [
        (2, None, [0.09, 0.09, 0.73, 0.09]),
        (None, None, [0.25] * 4),
        (None, Solution((), 1), [0.94, 0.02, 0.02, 0.02]),
    ],
)
def test_who_auto_backs_without_evidence(favoured, incumbent, expected):
    cluster = ToyCluster(MODES["auto"](), [50] * 4, 2, favoured=favoured)
    cluster.state.incumbent = incumbent
    shares = time_shares(cluster.run_evenly(3000))
    assert shares == pytest.approx(expected, abs=0.05)
    assert min(shares) > 0


@pytest.mark.parametrize(("rival", "leader"), [(6, 0), (4, 1)])
def test_the_favourite_keeps_its_cores_until_a_rival_is_twice_as_near(rival, leader):
    state = State([Strategy("model", favoured=True), Strategy("other")], [0] * 4)
    estimates = {member: TimeEstimate() for member in state.members}
    for (member, estimate), seconds in zip(estimates.items(), (10, rival)):
        member.seconds, estimate.seconds_left, estimate.seconds_at_worst = 10, seconds, seconds
    parts = weights(state, estimates, outlook_of(state, estimates))
    assert max(parts, key=parts.get).index == leader


def test_an_estimate_follows_the_recent_rate_and_distrusts_broken_promises():
    steady, stalling, believed = TimeEstimate(), TimeEstimate(), 0
    for step in range(1, 101):
        steady.update(step / 10, 1 - step / 160)
        stalling.update(step / 10, 0.5**step)
        believed += stalling.seconds_left < PROMISING * (step / 10)
    assert steady.seconds_left == pytest.approx(6)
    assert 0 < believed < 30


def test_an_estimate_expects_a_falling_or_rising_forecast_to_go_on():
    """Both trees have half left, and have closed a tenth in the latest second."""
    falling, rising = TimeEstimate(), TimeEstimate()
    for estimate, lefts in ((falling, (0.611, 0.61, 0.6, 0.5)), (rising, (1, 0.9, 0.6, 0.5))):
        for seconds, left in zip((0.25, 0.5, 1, 2), lefts):
            estimate.update(seconds, left)
    assert falling.seconds_left < 5 < rising.seconds_left
    assert falling.seconds_at_worst == pytest.approx(30)


def test_an_estimate_sees_the_end_of_a_tree_whose_closed_share_grows_ever_faster():
    """As the first branches of a branch and bound do. At its present rate it would need 400 s."""
    estimate = TimeEstimate()
    for seconds in (0.125, 0.25, 0.5, 1):
        estimate.update(seconds, 1 - (seconds / 6) ** 4)
    assert estimate.seconds_left == pytest.approx(5, rel=0.3)


def default_weights(forecast, deadline=inf, now=2.0, tree_seconds=2.0):
    state = State([Strategy("model"), strategy_on("cpsat"), strategy_on("lns")], [0, 0])
    state.now, state.deadline, state.incumbent = now, deadline, Solution((), 1)
    for member, seconds in zip(state.members, (tree_seconds, tree_seconds, 10 * bool(tree_seconds))):
        member.seconds = seconds
    estimate = TimeEstimate()
    estimate.seconds_left = forecast
    outlook = outlook_of(state, estimates := {state.members[0]: estimate})
    parts, (cpsat,) = weights(state, estimates, outlook), slots(state, outlook).values()
    return parts[state.members[0]], cpsat, parts[state.members[2]]


def test_a_tree_takes_the_cores_only_if_it_can_finish_within_the_time_limit():
    assert default_weights(20) == (1, 0.05, 0)
    assert default_weights(40)[1] == 1
    assert default_weights(20, deadline=5)[1] == 1


def test_lns_keeps_a_core_once_no_tree_will_finish():
    assert default_weights(1e6)[2] < 0.1
    assert default_weights(1e6, deadline=10)[2] > 0.7
    assert default_weights(1e6, now=60)[2] > 0.7


def test_a_tree_that_never_reports_does_not_keep_cpsat_waiting():
    assert default_weights(inf, now=0.1, tree_seconds=0)[1] == 1
