"""A search on simulated cores and hosts."""

import sys
from dataclasses import dataclass
from typing import NamedTuple

from bobpy.api.problem_instance import ProblemInstance
from bobpy.api.reporting import Style
from bobpy.api.session import Session
from bobpy.errors import InputError
from bobpy.formats.text import FilePath
from bobpy.runners.simulated import SimulatedTransport
from bobpy.scheduler.scheduler import Orders, Scheduler
from bobpy.search.messages import Event


class Simulation(NamedTuple):
    """What differs from a real run. The times are simulated seconds."""

    hosts: int
    latency: float
    time_limit: float | None
    trace: FilePath | None


def make_simulated(session: Session, simulation: Simulation) -> None:
    options, instance = session.options, session.instance
    if options.mode == "sunny" or any(strategy.engine == "external" for strategy in session.strategies):
        raise InputError("external solvers and the mode 'sunny' cannot be simulated")
    if simulation.hosts > options.workers:
        raise InputError(f"{options.workers} cores are too few for {simulation.hosts} hosts")
    session.connect = lambda job: SimulatedTransport(
        job, options.workers, simulation.latency, simulation.hosts
    )
    if simulation.time_limit:
        session.observers.append(_Deadline(session, simulation.time_limit))
    if simulation.trace:
        from bobpy.report.trace import TraceWriter

        session.refuse_overwriting(simulation.trace, "the trace")
        trace = TraceWriter(
            simulation.trace, instance.source, options.mode, instance.objective, simulated=True
        )
        session.observers.append(trace)


def run_and_print_last(session: Session, style: Style) -> None:
    assert isinstance(session.instance, ProblemInstance)
    session.on_note = style.warn
    last, answer = [rows[-1] for rows in session.batches()][-1:], style.answer(sys.stdout)
    if last:
        answer.solutions(last, session.instance.presenter)
    answer.close(session.result(), simulated=True)


@dataclass
class _Deadline:
    session: Session
    seconds: float

    def observe(self, scheduler: Scheduler, event: Event, orders: Orders, now: float) -> None:
        scheduler.state.deadline = self.seconds
        if now >= self.seconds:
            self.session.stop()

    def finish(self, scheduler: Scheduler, now: float) -> None:
        pass
