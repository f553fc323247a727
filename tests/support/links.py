"""Drives one engine without a scheduler."""

import contextlib
import random
from unittest import mock

from bobpy.engines import make_engine
from bobpy.engines.dfs import branching, dives
from bobpy.engines.solo import SoloLink
from bobpy.model.checker import violation
from bobpy.model.simplify import flatten
from bobpy.runners import worker
from bobpy.scheduler import tuning
from bobpy.search.engine import Job
from bobpy.search.node import Node
from tests.support.brute import shown
from tests.support.forcing import checking_walkers


@contextlib.contextmanager
def restless():
    """The tree engine polls at every node and dives on so small a budget that many dives are abandoned.

    Three cores split as a crowd does.
    """
    budgets = [4, *dives.BUDGETS]
    with (
        mock.patch.multiple(dives, POLL_SECONDS=0, BUDGET_SECONDS=0, AIM=4, BUDGETS=budgets),
        mock.patch.multiple(dives, BUDGETS=budgets),
        mock.patch.multiple(worker, _LISTEN_PERIOD=0, _FIRST_REPORT=0, _POLLS_PER_SLICE=2),
        mock.patch.multiple(branching, OPENING=2),
        mock.patch.multiple(tuning, CROWD=3),
    ):
        yield


class Recorder(SoloLink):
    """Keeps every solution, and asks for a pause at a share of the polls."""

    def __init__(self, pause_rate=0.0, seed=0):
        super().__init__()
        self.rows, self.samples, self.notes = [], [], []
        self.rng, self._pause_rate = random.Random(seed), pause_rate

    def poll(self, nodes, failures, remaining):
        return super().poll(nodes, failures, remaining) or self.rng.random() < self._pause_rate

    def found(self, solution):
        super().found(solution)
        self.samples.append(solution)

    def listed(self, count, rows, samples):
        super().listed(count, rows, samples)
        self.rows += rows
        self.samples += samples

    def note(self, text, kind="warning"):
        self.notes.append(text)


def exhaust(job, link):
    """Search to the end. A paused node is split at random, and the pieces are taken in any order."""
    engine, nodes = make_engine(job.strategies[0].engine, job), [Node(0)]
    try:
        while nodes and not link.stopped:
            left = engine.explore(nodes.pop(link.rng.randrange(len(nodes))), link)
            while left is not None and left.open and link.rng.random() < 0.5:
                size = engine.measure(left.split()[1]) if link.rng.random() < 0.5 else None
                left, given = left.split_off(size.half) if size and size.half else left.split()
                nodes.append(given)
            nodes += [] if left is None else [left]
    finally:
        engine.close()
    return link


def checked(problem, strategy, task, pause_rate=0.0, seed=0):
    """Every solution that the engine hands in, each passed by the checker, as the problem's values."""
    flat = flatten(problem)
    if flat.infeasible:
        return []
    with restless() if pause_rate else contextlib.nullcontext(), checking_walkers():
        link = exhaust(Job(flat, task, (strategy,), problem, seed, verify=True), Recorder(pause_rate, seed))
    found = [flat.expand(solution.values) for solution in link.samples]
    assert [violation(problem, values) for values in found] == [None] * len(found)
    if task == "enumerate":
        assert link.rows == [tuple(solution.values[v] for v in flat.shown) for solution in link.samples]
    return found


def enumerated(problem, strategy, **settings):
    """A list to compare with `brute.solutions`; it fails on a repeat."""
    found = [shown(problem, values) for values in checked(problem, strategy, "enumerate", **settings)]
    assert len(set(found)) == len(found)
    return set(found)


def optimised(problem, strategy, **settings):
    found = checked(problem, strategy, "optimise", **settings)
    return found[-1][problem.objective] if found else None
