"""One search from its options to its result. The Python functions and the command line both drive this."""

import contextlib
import os
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, isfinite
from typing import TYPE_CHECKING, Any, cast

from bobpy.errors import InputError
from bobpy.formats.text import FilePath, refuse_overwriting
from bobpy.run.instance import Instance
from bobpy.run.options import Options
from bobpy.run.portfolio import choose_portfolio, files_in
from bobpy.run.result import Result, Statistics, Status
from bobpy.runners.coordinator import Coordinator, Observer
from bobpy.runners.transport import Transport, open_transport
from bobpy.scheduler.scheduler import Orders, Scheduler, Snapshot
from bobpy.search.engine import Job, Note, NoteKind, Task
from bobpy.search.messages import Event, Given, Outside

if TYPE_CHECKING:
    from bobpy.run.closeness import CloseInstance

#: Seconds between two calls: at most, and at least unless there is a better solution.
_LONGEST, _SHORTEST = 1.0, 0.1


class Session:
    """Holds the scheduler, starts and ends the workers, and turns their solutions into a `Result`."""

    def __init__(
        self, instance: Instance, task: Task, options: Options, started: float | None = None
    ) -> None:
        """Refuses bad options; starts nothing. The time limit counts from `started`, a `time.monotonic()`.

        It locks the checkpoint until `batches` ends. A caller that may never start those calls `close`.
        """
        self.instance, self.task, self.options = instance, task, options
        self.observers: list[Observer] = []
        #: Makes the transport. A test puts its own here.
        self.connect: Callable[[Job], Transport] = self._connect
        #: Brings the news of a strategy that the caller runs itself.
        self.outside: Callable[[], Outside | None] | None = None
        #: Called with each warning as it arises.
        self.on_note: Callable[[str], None] = lambda _: None
        self._started = time.monotonic() if started is None else started
        self._deadline = self._started + (inf if options.time_limit is None else options.time_limit)
        #: Those that have been passed on, with their kinds.
        self.notes: dict[str, NoteKind] = {}
        self._last_row: list[Any] = []
        self._init_time: float | None = None
        self._coordinator: Coordinator | None = None
        self._resumption: Any = None
        self._checkpointer: Any = None
        self._refinement: Any = None
        self._trace: Any = None
        if task == "optimise" and (model := instance.problem and instance.problem.cpsat) and model.rounding:
            from bobpy.run.refinement import Refinement

            self._refinement = Refinement(cast(Any, instance), model.rounding)
        if options.initial is not None and task in ("enumerate", "count"):
            raise InputError("an initial solution is of no use when listing or counting all solutions")
        self._start = None if options.initial is None else instance.start_from(options.initial)
        self._close = cast("CloseInstance", instance) if options.stay_close else None
        try:
            self._open_checkpoints()
            saved = self._resumption.strategy_names() if self._resumption else ()
            self.strategies, self.mode, self._adviser = choose_portfolio(instance, task, options, saved)
            limit, values_of = options.solution_limit, instance.values_of()
            self.scheduler = Scheduler(self.strategies, (), self.mode, task, limit, values_of)
            self.outbox = self.scheduler.outbox
            self._restore()
            self._add_file_observers()
        except BaseException:
            self.close()
            raise
        if options.progress:
            self.observers.append(Progress(self._tell_progress))

    def close(self) -> None:
        """Let other runs have the checkpoint. It may be called more than once."""
        if self._checkpointer:
            self._checkpointer.close()

    def stop(self) -> None:
        """End the search soon. Safe in a signal handler or another thread."""
        self._deadline = -inf
        if self._refinement and self._refinement.finer:
            self._refinement.finer.stop()

    def recall(self) -> None:
        """After the search: the latest rows may not have reached the user after all."""
        if self._checkpointer:
            self.outbox.recall()
            self._checkpointer.amend(self.scheduler)
            self._pass_notes()

    def refuse_overwriting(self, target: FilePath | None, product: str, more: Iterable[Any] = ()) -> None:
        options = self.options
        refuse_overwriting(target, product, self.instance.files, "the problem or its data")
        refuse_overwriting(
            target, product, [options.initial, options.kb, *files_in(options.strategies), *more]
        )

    def batches(self) -> Generator[list[Any], None, None]:
        """Search, and yield the solutions as they come, as rows. Closing the iterator ends the workers.

        A batch counts as delivered when the next is asked for, or as far as the caller confirms it.
        """
        with contextlib.closing(self), self._ending_trace():
            yield from self._search()
            if self.task == "enumerate" and self.scheduler.state.solutions and not self._last_row:
                self._find_last_row()
            best, ending = self.scheduler.state.incumbent, self.scheduler.ending
            if self._refinement and best and ending and ending.complete:
                yield from self._refinement.batches(best, lambda finer: self._sequel(finer, "optimise"))

    def last_row(self) -> Any:
        """The best solution, or a listing's latest, even if an earlier run found it. Only if there is one."""
        best = (self._refinement and self._refinement.best) or self.scheduler.state.incumbent
        return self.instance.row_of(best) if best else self._last_row[0]

    def has_row(self) -> bool:
        return bool(self.scheduler.state.incumbent or self._last_row)

    def _search(self) -> Generator[list[Any], None, None]:
        self._init_time = time.monotonic() - self._started
        self._pass_notes()
        if best := self.scheduler.state.incumbent:
            yield [self.instance.row_of(best)]
        if self.scheduler.ending or self._should_stop():
            try:
                yield from self._drain()
            finally:
                for observer in self.observers:
                    observer.finish(self.scheduler, 0.0)
                self._pass_notes()
            return
        transport, simulation = self.connect(self._job()), self.options.simulation
        self._coordinator = Coordinator(
            transport,
            self.scheduler,
            self.instance.fault_in,
            self._should_stop,
            self.observers,
            self.options.deterministic,
            self.options.verify,
            self._adviser,
            self.outside,
            (simulation.time_limit or inf) if simulation else self._deadline - time.monotonic(),
        )
        steps = self._coordinator.run()
        try:
            for _ in steps:
                yield from self._drain()
        finally:
            steps.close()
            self._pass_notes()

    def result(self, with_solution: bool = True) -> Result:
        """What is known so far."""
        state, ending, instance = self.scheduler.state, self.scheduler.ending, self.instance
        complete = ending is not None and ending.complete
        cost = best.cost if (best := state.incumbent) else None
        bound = cost if complete else self.proven_bound()
        if complete and (caveat := instance.caveat(state.incumbent, self.task)):
            self.outbox.note(caveat)
            self._pass_notes()
            complete, bound = False, None
        result = Result(
            status=self._status(complete),
            solution=instance.present(self.last_row()) if with_solution and self.has_row() else None,
            objective=None if cost is None else instance.objective(cost),
            bound=None if bound is None else instance.objective(bound),
            count=state.solutions,
            statistics=self._statistics(),
            notes=tuple(self.notes),
            changes=self._close.changes(best) if self._close and with_solution and best else None,
        )
        return self._refinement.amended(result, state.incumbent, bound) if self._refinement else result

    def proven_bound(self) -> float | None:
        """No solution costs less."""
        return bound if self._is_proven(bound := self.scheduler.state.bound) else None

    def _written_bound(self, bound: float) -> float | None:
        return self.instance.objective(bound) if self._is_proven(bound) else None

    def _is_proven(self, bound: float) -> bool:
        """A bound found within a range that bobpy chose proves nothing."""
        if not (isfinite(bound) and self._bounds_hold):
            return False
        return not self._close or self._close.bounds_objective(bound, self.scheduler.state.incumbent)

    @cached_property
    def _bounds_hold(self) -> bool:
        return not self.instance.caveat(None, self.task)

    def _tell_progress(self) -> None:
        if self.options.progress and self.options.progress(self.result()) is True:
            self.stop()

    def _find_last_row(self) -> None:
        """A listing of format 2 holds none of the solutions that it delivered, so look for one."""
        finder = self._sequel(self.instance, "decide", cores=1, progress=lambda _: self._should_stop())
        self._last_row = [rows[-1] for rows in finder.batches()]

    def _sequel(self, instance: Instance, task: Task, **changes: Any) -> "Session":
        """A further search towards this one's answer. It has no files, and runs on this machine alone."""
        runner = "process" if self.options.runner == "mpi" else self.options.runner
        cleared = dict.fromkeys(
            ("simulation", "checkpoint", "resume", "trace", "initial", "kb", "gap", "progress")
        )
        changes = {**cleared, "runner": runner, "mode": "auto", "cpsat_run_by_caller": False, **changes}
        sequel = Session(instance, task, replace(self.options, **changes), self._started)
        sequel._deadline = self._deadline
        return sequel

    def _restore(self) -> None:
        """Tell the scheduler what is known before the search."""
        if self.instance.infeasible:
            self.scheduler.restore(Snapshot(complete=True))
        elif self._resumption:
            self._resumption.restore(self.scheduler, self.strategies)
            self.outbox.notes += map(Note, self._resumption.notes)
        if self._start:
            solution, remark = self._start
            self.outbox.note(remark, "remark")
            if solution:
                self.scheduler.handle(Given(solution), 0)

    def _open_checkpoints(self) -> None:
        """The lock comes first, so that no other run changes the file once it has been read."""
        options = self.options
        self.refuse_overwriting(options.trace, "the trace", [options.checkpoint, options.resume])
        if options.checkpoint is None and options.resume is None:
            return
        from bobpy.run.checkpoints import Checkpointer, resumption_of

        if options.checkpoint is not None:
            self._checkpointer = Checkpointer(
                options.checkpoint, self.instance, self.task, at_risk=options.runner == "mpi"
            )
            self.refuse_overwriting(options.checkpoint, "the checkpoint")
        self._resumption = resumption_of(options, self.instance, self.task)
        if self._resumption:
            self._last_row = self._resumption.delivered[-1:]

    def _add_file_observers(self) -> None:
        options, earlier = self.options, self._resumption
        search, run = (earlier and earlier.search) or os.urandom(8).hex(), earlier.runs + 1 if earlier else 1
        if self._checkpointer:
            self._checkpointer.begin(self.scheduler, earlier, search, run)
            self.observers.append(self._checkpointer)
        if options.trace is not None:
            from bobpy.report.trace import Header, TraceWriter

            header = Header(self.instance.source, options.mode, options.simulation is not None)
            if self._checkpointer or earlier:
                header = header._replace(search=search, run=run)
            self._trace = TraceWriter(options.trace, header, self.instance.objective, self._written_bound)
            self.observers.append(self._trace)

    @contextlib.contextmanager
    def _ending_trace(self) -> Iterator[None]:
        """The last event waits for the result, as a further search may yet change that."""
        try:
            yield
        finally:
            if self._trace:
                result = self.result(with_solution=False)
                numbers = result.objective, result.bound, result.statistics.idle_percent
                self._trace.end(self.scheduler, result.status, *numbers)
                self._pass_notes()

    def _job(self) -> Job:
        options, instance = self.options, self.instance
        return Job(
            instance.payload,
            self.task,
            self.strategies,
            instance.problem,
            options.seed,
            options.deterministic,
            options.verify,
            options.intermediate,
            options.memory_limit,
            saves_rows=self.task == "enumerate" and options.checkpoint is not None,
            silence_limit=options.silence_limit,
        )

    def _connect(self, job: Job) -> Transport:
        if simulation := self.options.simulation:
            from bobpy.runners.simulated import SimulatedTransport

            return SimulatedTransport(job, self.options.workers, simulation.latency, simulation.hosts)
        options = self.options
        takes_free_cores = options.runner == "ray" and not isinstance(options.cores, int)
        return open_transport(options.runner or "process", job, 0 if takes_free_cores else options.workers)

    def _should_stop(self) -> bool:
        running = self._coordinator
        if running and self.options.simulation and running.transport.now() >= running.deadline:
            return True
        return time.monotonic() >= self._deadline or self._is_near_enough()

    def _is_near_enough(self) -> bool:
        best, objective = self.scheduler.state.incumbent, self.instance.objective
        if (
            self.options.gap is None
            or best is None
            or best.cost is None
            or (bound := self.proven_bound()) is None
        ):
            return False
        if self._refinement:
            result = self.result(with_solution=False)
            return self.options.gap.allows(result.objective, result.bound)
        return self.options.gap.allows(objective(best.cost), objective(bound))

    def _drain(self) -> Iterator[list[Any]]:
        self._pass_notes()
        if due := self.outbox.peek():
            rows = due if self.task == "enumerate" else list(map(self.instance.row_of, due))
            self._last_row = rows[-1:]
            yield rows
            self.outbox.confirm()

    def _pass_notes(self) -> None:
        while self.outbox.notes:
            text, kind = self.outbox.notes.pop(0)
            if text not in self.notes:
                self.notes[text] = kind
                self.on_note(text)

    def _status(self, complete: bool) -> Status:
        if not self.scheduler.state.solutions:
            return "unsatisfiable" if complete else "unknown"
        if not complete or self.task == "decide":
            return "satisfied"
        return "optimal" if self.task == "optimise" else "complete"

    def _statistics(self) -> Statistics:
        state, ending, running = self.scheduler.state, self.scheduler.ending, self._coordinator
        winner = ending.winner if ending else self.scheduler.finder
        seconds = (running.ended_at or running.transport.now()) if running else 0.0
        return Statistics(
            nodes=state.nodes,
            failures=state.failures,
            splits=state.splits,
            winner=winner.strategy.name if winner else None,
            cores=state.most_cores,
            idle_percent=state.idle_percent(seconds, count_unreported=not self.options.deterministic),
            init_time=time.monotonic() - self._started if self._init_time is None else self._init_time,
            solve_time=seconds,
        )


@dataclass
class Progress:
    """An observer of the coordinator."""

    tell: Callable[[], None]
    _told: tuple[object, ...] = (None, float("-inf"), 0)
    _told_at: float = 0.0

    def observe(self, scheduler: Scheduler, event: Event, orders: Orders, now: float) -> None:
        state = scheduler.state
        news = state.incumbent, state.bound, state.solutions
        wait = _LONGEST if news == self._told else _SHORTEST
        if state.incumbent is not self._told[0] or scheduler.ending:
            wait = 0
        if now >= self._told_at + wait:
            self._told, self._told_at = news, now
            self.tell()

    def finish(self, scheduler: Scheduler, now: float) -> None:
        pass
