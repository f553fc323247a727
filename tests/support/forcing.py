"""Runs the real scheduler, workers and engines in one thread, and interrupts each worker every few nodes."""

import random
from collections import deque
from unittest import mock

from bobpy.engines.dfs.walker import Walker
from bobpy.runners.worker import Worker
from bobpy.scheduler.witness import Witness
from bobpy.search.messages import Donate, Pause, Report

#: The time that a turn is taken to last. Modes plan by it.
_TURN_SECONDS = 0.002


class ForcedTransport:
    """A turn lasts 1 to `most` nodes. It ends with a donation, a pause or a routine report, asked for or not.

    The first turn is one node and ends with a donation, so that even a tiny search is split.
    """

    def __init__(self, job, cores, seed, most=20, engines=None):
        self.hosts, self._rng, self._most, self._now = [0] * cores, random.Random(seed), most, 0.0
        self._shared, self._engines = engines is not None, {} if engines is None else engines
        self._arrivals, self._has_split = [], False
        self._workers = [_ForcedWorker(i, job, self._engines, self._arrivals, self.now) for i in range(cores)]

    def send(self, worker, command):
        self._workers[worker].commands.append(command)

    def receive(self, timeout):
        rng = self._rng
        ready = [worker for worker in self._workers if worker.node is not None or worker.commands]
        self._now += _TURN_SECONDS if ready else timeout
        if ready and not self._has_split:
            rng.choice(ready).take_turn(1, Donate())
        elif ready:
            donate = Donate(0, rng.choice([0, 1e-9]), rng.choice([1, 1, 2]), rng.random() < 0.5)
            rng.choice(ready).take_turn(
                rng.randint(1, self._most), rng.choice([donate, donate, Pause(), None])
            )
        arrivals = self._arrivals[:]
        self._arrivals.clear()
        self._has_split = self._has_split or any(report.donated for report in arrivals)
        return arrivals

    def now(self):
        return self._now

    def close(self):
        for engine in () if self._shared else self._engines.values():
            engine.close()


class _ForcedWorker(Worker):
    """It is its own channel."""

    def __init__(self, index, job, engines, arrivals, clock):
        self.commands, self._arrivals, self._nodes_left, self._interruption = deque(), arrivals, 0, None
        super().__init__(index, job, self, engines, clock)

    def send(self, message):
        self._arrivals.append(message)

    def receive(self, wait):
        return self.commands.popleft() if self.commands else None

    def take_turn(self, nodes, interruption):
        self._nodes_left, self._interruption = nodes, interruption
        self.listen(wait=False)
        while self.node is not None and self._nodes_left > 0:
            self.advance()

    def poll(self, nodes, failures, remaining):
        self._nodes_left -= nodes
        if self._nodes_left <= 0 and self._interruption is not None:
            self._obey(self._interruption)
            self._interruption = None
        return super().poll(nodes, failures, remaining) or self._nodes_left <= 0


class WitnessCheck:
    """An observer that follows one solution. In a listing it does so until the solution's row has come."""

    def __init__(self, values, cost, row=None):
        self.witness, self._row, self._listed = Witness(values, cost), row, False

    def observe(self, scheduler, event, orders, now):
        if isinstance(event, Report):
            self._listed = self._listed or self._row in event.rows
            if not (self._listed or scheduler.outbox.past_limit):
                self.witness.check(scheduler.state)

    def finish(self, scheduler, now):
        pass


class StopAfter:
    """An observer that ends a session after so many reports."""

    def __init__(self, session, reports):
        self._session, self._reports = session, reports

    def observe(self, scheduler, event, orders, now):
        self._reports -= isinstance(event, Report)
        if self._reports <= 0:
            self._session.stop()

    def finish(self, scheduler, now):
        pass


def checking_walkers():
    """Checks at every pause the parts of the walker's invariant that need no known solution."""
    pause = Walker._pause

    def checked(walker):
        steps, solver = walker._steps, walker._solver
        assert len(steps) == solver.SearchDepth()
        assert sum(step.on_left for step in steps) == solver.SearchLeftDepth()
        assert all(step.on_left for step in steps if step.open)
        for step in steps:
            decision = step.decision()
            variable = walker._space.variables[decision.variable]
            assert decision.allows(variable.Min()) and decision.allows(variable.Max()), (decision, variable)
            if decision.relation == "!=" and not walker._space.is_wide(decision.variable):
                assert not variable.Contains(decision.value), (decision, variable)
        return pause(walker)

    return mock.patch.object(Walker, "_pause", checked)
