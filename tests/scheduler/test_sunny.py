from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bobpy.engines import strategy_on
from bobpy.scheduler.modes.sunny import Plan, Sunny, Turn
from bobpy.scheduler.scheduler import Scheduler
from bobpy.search.engine import Solution
from bobpy.search.messages import Advice, Donate, Explore, Pause, Report, Tick

STEP = 0.125


class Stage:
    """Workers that never finish, on a clock of its own. A capital member's state stays in one worker."""

    def __init__(self, names, cores, **settings):
        strategies = [strategy_on("external" if name.isupper() else "dfs", name) for name in names]
        self.scheduler = Scheduler(strategies, [0] * cores, Sunny(**settings), "optimise")
        self.names, self.now, self.nodes, self.log = names, 0.0, {}, []

    def send(self, event):
        answers = []
        for worker, command in self.scheduler.handle(event, self.now):
            self.log.append((worker, command))
            if isinstance(command, Explore):
                assert worker not in self.nodes
                self.nodes[worker] = command.node
            elif isinstance(command, Pause):
                answers.append(worker)
        for worker in answers:
            self.send(Report(worker, "paused", self.nodes.pop(worker)))

    def plan(self, first, later=None):
        def turns(pairs):
            return [Turn(self.names.index(name), seconds) for name, seconds in pairs]

        everyone = [(name, 1) for name in self.names]
        self.send(Advice(lambda _: Plan(turns(first), turns(later or everyone), range(len(self.names)))))

    def worker_of(self, name):
        return next(worker for worker, node in self.nodes.items() if self.names[node.strategy] == name)

    def improve(self, name):
        worker = self.worker_of(name)
        self.send(Report(worker, remaining=self.nodes[worker], solutions=[Solution((), -self.now)]))

    def play(self, seconds):
        """Who ran in each step."""
        steps = []
        for _ in range(round(seconds / STEP)):
            self.send(Tick())
            steps.append("".join(sorted(self.names[node.strategy] for node in self.nodes.values())))
            self.now += STEP
            for worker, node in list(self.nodes.items()):
                self.send(Report(worker, remaining=node, seconds=STEP))
        return steps

    def each_second(self, seconds):
        return " ".join(self.play(seconds)[4 :: round(1 / STEP)])


def test_turns_come_in_order_and_each_later_round_is_twice_as_long():
    stage = Stage("abc", 1)
    stage.plan([("c", 2), ("a", 1)])
    assert stage.each_second(12) == "c c a a b c a a b b c c"


def test_on_two_cores_one_member_keeps_a_core_and_the_rest_share_the_other():
    stage = Stage("abcd", 2)
    stage.plan([("d", 3), ("a", 2), ("b", 1)])
    assert stage.each_second(3) == "ad ad bd"


def test_presolving_runs_before_the_plan_and_is_not_cut_short_by_it():
    stage = Stage("abc", 1, presolve=[Turn(2, 1), Turn(1, 2)])
    assert stage.each_second(2) == "c b"
    stage.plan([("a", 2)])
    assert stage.each_second(3) == "b a a"


def test_without_a_plan_no_core_idles_and_no_member_starves():
    assert Counter("".join(Stage("abc", 2).play(3))) == {"a": 16, "b": 16, "c": 16}


def test_the_last_round_shrinks_to_the_time_limit():
    stage = Stage("ab", 1, time_limit=3)
    stage.plan([("b", 1)], later=[("a", 10), ("b", 10)])
    assert stage.each_second(3) == "b a b"


@pytest.mark.parametrize(("waits", "ends_at"), [({0: 0}, 1), ({0: 2}, 4.5), ({}, 2)])
def test_a_member_that_finds_solutions_is_not_interrupted(waits, ends_at):
    stage = Stage("ab", 1, waits=waits)
    stage.plan([("a", 1), ("b", 100)])
    while stage.play(STEP) == ["a"]:
        if stage.now <= 2.5 and stage.nodes[0].strategy == 0:
            stage.improve("a")
    assert stage.now - STEP == ends_at


def test_a_dropped_member_hands_its_core_to_the_next_turn():
    stage = Stage("abc", 1)
    stage.plan([("b", 50), ("c", 1)])
    stage.send(Report(0, "dropped", stage.nodes.pop(0)))
    assert stage.each_second(3) == "c a c"


def test_a_tree_moves_aside_for_a_member_whose_state_is_on_its_core():
    stage = Stage("Abc", 2, presolve=[Turn(0, 1), Turn(2, 2), Turn(1, 9), Turn(0, 9)])
    assert stage.each_second(4) == "Ac bc Ab Ab"
    assert stage.worker_of("A") == 0


def test_with_a_core_for_each_member_all_run_and_spare_cores_steal():
    stage = Stage("aB", 3)
    assert stage.each_second(2) == "Ba Ba"
    assert (stage.worker_of("a"), Donate) in [(worker, type(command)) for worker, command in stage.log]


@given(st.permutations("aBCDe"), st.integers(1, 4), st.lists(st.sampled_from("aBCDe"), max_size=5))
def test_whatever_the_plan_everyone_runs_again_and_state_never_moves(names, cores, first):
    stage = Stage(names, cores)
    stage.plan([(name, 0.5) for name in first], later=[(name, 0.25) for name in names])
    stage.play(3)
    steps = stage.play(12)
    assert set("".join(steps)) == set(names)
    assert all(len(set(step)) == len(step) >= min(cores, 3) for step in steps)
    pinned = {(names[run.node.strategy], worker) for worker, run in stage.log if isinstance(run, Explore)}
    assert sum(name.isupper() for name, _ in pinned) == 3
