import pytest

from bobpy.errors import SolverError
from bobpy.scheduler.modes import MODES
from bobpy.scheduler.scheduler import Scheduler, Snapshot
from bobpy.scheduler.witness import Witness
from bobpy.search.engine import Solution
from bobpy.search.messages import Given, Report, Tick
from bobpy.search.node import Decision, Node
from bobpy.search.strategy import Strategy

LOW, NEXT = Decision(0, "<=", 4), Decision(1, "==", 2)


@pytest.fixture
def scheduler():
    strategies = [Strategy("a"), Strategy("b")]
    made = Scheduler(
        strategies, [0, 0], MODES["n-to-n"](), "optimise", None, lambda s: dict(enumerate(s.values))
    )
    made.handle(Tick(), 0)
    return made


def running(worker, *path, opened=(), **news):
    return Report(worker, remaining=Node(worker, path, opened), **news)


def test_the_decision_that_lost_the_witness_is_named(scheduler):
    witness = Witness({0: 3, 1: 7}, cost=5)
    scheduler.handle(running(0, LOW, NEXT, opened=(0, 1)), 0)
    witness.check(scheduler.state)
    scheduler.handle(running(0, LOW, NEXT, opened=(0,)), 0)
    with pytest.raises(SolverError, match="'a' lost the witness below the decision v1 != 2, at depth 2"):
        witness.check(scheduler.state)
    scheduler.handle(running(1, solutions=[Solution((0, 2), 5)]), 0)
    witness.check(scheduler.state)  # It is no better than the incumbent now.


def test_two_nodes_that_overlap_are_noticed(scheduler):
    scheduler.handle(running(0, LOW, opened=(0,), donated=Node(0, (LOW.opposite(),))), 0)
    with pytest.raises(SolverError, match="2 open nodes of strategy 'a'"):
        Witness({0: 9}, cost=None).check(scheduler.state)


@pytest.mark.parametrize(
    ("reports", "claim"),
    [
        ([running(0, bound=6), running(1, solutions=[Solution((0, 0), 5)])], "bound"),
        ([running(1, solutions=[Solution((0, 0), 5)]), running(0, bound=6)], "bound"),
        ([running(1, solutions=[Solution((0, 0), 5)]), Report(0, "closed", bound=float("inf"))], "proof"),
        ([running(0, LOW), running(1, solutions=[Solution((9, 0), 5)])], "proof of a subtree"),
    ],
)
def test_a_strategy_that_a_solution_refutes_is_dropped_and_the_other_finishes(scheduler, reports, claim):
    for report in reports:
        scheduler.handle(report, 0)
    if scheduler.state.cores[0].node is not None:
        scheduler.handle(Report(0, "closed", bound=5), 0)
    assert scheduler.ending is None and scheduler.state.bound == float("-inf")
    scheduler.handle(Report(1, "closed", solutions=[Solution((0, 0), 4)]), 0)
    assert [note.text for note in scheduler.outbox.notes] == [
        f"strategy 'a' is dropped: a checked solution refutes its {claim}"
    ]
    assert scheduler.ending.complete and scheduler.ending.winner.strategy.name == "b"


def test_a_refuted_checkpoint_is_searched_again():
    made = Scheduler([Strategy("a")], [0], MODES["n-to-n"](), "optimise", None, lambda s: {})
    made.restore(Snapshot(complete=True, nodes={0: []}, bound=9))
    made.handle(Given(Solution((), 5)), 0)
    assert made.handle(Tick(), 0)[0][1].node == Node(0) and made.state.bound == float("-inf")
    assert "refutes a proof in the checkpoint" in made.outbox.notes[0].text
