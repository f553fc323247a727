import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bobpy.engines import strategy_on
from bobpy.scheduler.modes import MODES
from bobpy.scheduler.scheduler import Scheduler
from bobpy.scheduler.witness import Witness
from bobpy.search.engine import Solution
from bobpy.search.messages import Died, Explore, Improve, Report, Tick, Welcome
from bobpy.search.node import Node
from bobpy.search.strategy import Strategy
from tests.support.toy_cluster import ToyCluster, leaves


@settings(max_examples=150)
@given(
    st.sampled_from(list(MODES)),
    st.lists(st.integers(1, 6), min_size=1, max_size=4),
    st.integers(1, 7),
    st.integers(),
)
def test_closed_running_and_queued_nodes_partition_each_tree(mode, depths, cores, seed):
    run_with_faults(mode, depths, cores, seed)


def test_the_faults_include_subtrees_that_cross_the_news_of_a_death():
    assert sum(run_with_faults("dynamic", [6, 6], 5, seed).crossed for seed in range(20)) > 0


def run_with_faults(mode, depths, cores, seed):
    """Workers die, leave, join and report late, in any order."""
    cluster = ToyCluster(MODES[mode](), depths, cores, seed)
    rng, state = cluster.rng, cluster.state
    leaf = [rng.randrange(2) for _ in range(6)]
    witness = Witness(dict(enumerate(leaf)), cost=0)
    numbers = [int("".join(map(str, leaf[:depth])), 2) for depth in depths]
    for _ in range(100_000):
        if cluster.scheduler.ending:
            break
        present = [core.index for core in state.cores if core.left_at > cluster.now]
        worker, draw = rng.choice(present or [None]), rng.random()
        cluster.now += rng.random() / 500
        if worker is None or (draw > 0.98 and len(present) <= cores):
            cluster.join()
        elif draw < 0.005:
            cluster.kill(worker)
        elif draw < 0.01:
            cluster.leave(worker)
        elif draw < 0.15:
            cluster.tell(Tick())
        elif draw < 0.6 and cluster.outboxes[worker]:
            cluster.deliver(worker)
        else:
            cluster.step(worker)
        for member, depth in zip(state.members, depths):
            still_open = [leaf for node in state.open_nodes(member) for leaf in leaves(node, depth)]
            assert sorted(still_open + cluster.closed[member.index]) == list(range(1 << depth))
        if not any(number in closed for number, closed in zip(numbers, cluster.closed)):
            witness.check(state)
    complete, winner = cluster.scheduler.ending
    assert complete
    assert len(cluster.closed[winner.index]) == 1 << depths[winner.index]
    return cluster


def started(strategies, cores, task="optimise", limit=None, mode="dynamic"):
    scheduler = Scheduler(strategies, [0] * cores, MODES[mode](), task, limit)
    return scheduler, scheduler.handle(Tick(), 0)


def test_a_better_solution_reaches_the_others_and_a_worse_one_is_dropped():
    scheduler, _ = started([Strategy("a"), Strategy("b")], 2)
    orders = scheduler.handle(Report(0, remaining=Node(0), solutions=[Solution((7,), 7)]), 1)
    assert orders == [(1, Improve(Solution((), 7)))]
    assert scheduler.handle(Report(1, remaining=Node(1), solutions=[Solution((8,), 8)]), 2) == []
    assert scheduler.outbox.peek() == [Solution((7,), 7)]


def test_an_incumbent_that_meets_a_proven_bound_is_optimal():
    scheduler, _ = started([Strategy("a"), strategy_on("cpsat")], 2)
    scheduler.handle(Report(1, remaining=Node(1), bound=7), 1)
    assert scheduler.ending is None
    scheduler.handle(Report(0, remaining=Node(0), solutions=[Solution((7,), 7)]), 2)
    assert scheduler.ending.complete


def test_a_limit_on_solutions_is_kept_and_claims_nothing():
    scheduler, _ = started([Strategy("a")], 1, "enumerate", limit=2)
    scheduler.handle(Report(0, "closed", count=3, rows=["x", "y", "z"]), 1)
    assert (scheduler.outbox.peek(), scheduler.ending.complete) == (["x", "y"], False)


def test_a_strategy_that_proves_nothing_never_ends_a_search_as_complete():
    scheduler, _ = started([strategy_on("lns")], 1)
    scheduler.handle(Report(0, "closed"), 1)
    assert not scheduler.ending.complete


def test_a_node_that_keeps_killing_workers_costs_its_strategy_the_proof():
    scheduler, _ = started([Strategy("a")], 1)
    for successor in (1, 2):
        orders = scheduler.handle(Died(0, "aborted", successor=successor), 1)
        assert orders == [(0, Welcome(successor)), (0, Explore(Node(0)))]
    scheduler.handle(Died(0, "aborted"), 1)
    assert not scheduler.ending.complete
    assert "strategy 'a' keeps killing workers" in scheduler.outbox.notes[-1].text


@pytest.mark.parametrize("mode", ["auto", "adaptive"])
def test_cpsat_alone_gets_every_core_as_threads(mode):
    _, orders = started([strategy_on("cpsat")], 6, mode=mode)
    assert [(worker, run.threads) for worker, run in orders] == [(0, 6)]
