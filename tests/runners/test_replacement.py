"""A worker is replaced before the scheduler hears of its death, so commands for it can still be under way."""

import os
import signal
from collections import deque

import pytest

import bobpy
from bobpy.errors import SolverError
from bobpy.formats.flatzinc.parser import parse
from bobpy.runners import process
from bobpy.runners.worker import Worker
from bobpy.search.engine import Job
from bobpy.search.messages import Died, Explore, Report
from bobpy.search.node import Node
from tests.support.random_models import queens


def cross_the_first_subtree_with(deaths, monkeypatch):
    """Its worker dies so many times, and the news comes late.

    Returns a list that gets, for each subtree sent meanwhile, the reports that a fresh worker made on it.
    """
    crossings, held = [], deque()

    def news_of(worker, kind):
        return [arrival for arrival in held if isinstance(arrival, kind) and arrival.worker == worker]

    class LateNews(process.ProcessTransport):
        def send(self, worker, command):
            if isinstance(command, Explore) and not crossings:
                for so_far in range(deaths):
                    os.kill(self._children[worker].process.pid, signal.SIGKILL)
                    while len(news_of(worker, Died)) == so_far:
                        held.extend(super().receive(0.01))
            super().send(worker, command)
            if isinstance(command, Explore) and news_of(worker, Died):
                for _ in range(10):  # The fresh worker gets the chance to act on it.
                    held.extend(super().receive(0.05))
                crossings.append(news_of(worker, Report))

        def receive(self, timeout):
            return [held.popleft()] if held else super().receive(timeout)

    monkeypatch.setattr(process, "ProcessTransport", LateNews)
    return crossings


@pytest.mark.parametrize("deterministic", [False, True])
@pytest.mark.parametrize("deaths", [1, 2])
def test_a_fresh_worker_takes_no_subtree_that_was_meant_for_a_dead_one(deaths, deterministic, monkeypatch):
    crossings = cross_the_first_subtree_with(deaths, monkeypatch)
    result = bobpy.count(parse(queens(8)), cores=1, deterministic=deterministic)
    assert crossings == [[]] * deaths
    assert (result.status, result.count) == ("complete", 92)


def test_a_subtree_that_goes_to_another_worker_instead_is_listed_once(monkeypatch):
    crossings = cross_the_first_subtree_with(1, monkeypatch)
    with bobpy.solutions(bobpy.Tree(14, range), cores=2) as search:
        assert sum(1 for _ in search) == 2**14
    assert (search.result.status, crossings) == ("complete", [[]])


def test_a_busy_worker_refuses_a_second_subtree():
    class TwoSubtrees:
        commands = iter([Explore(Node(0)), Explore(Node(1))])

        def receive(self, wait):
            return next(self.commands, None)

    with pytest.raises(SolverError, match="a busy worker was given a subtree"):
        Worker(0, Job(None, "count", ()), TwoSubtrees(), {}).listen(wait=True)
