"""The portfolio's part in a solve of a `CpModel`: beside the `Lead`, after it, or in its place."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import Any

from bobpy.engines.cpsat.encoding import encoding_of
from bobpy.errors import InputError
from bobpy.formats.cpsat import messages, reader
from bobpy.formats.cpsat.objective import WrittenObjective
from bobpy.run.cp_model.answer import Answer
from bobpy.run.cp_model.lead import Lead
from bobpy.run.options import Options
from bobpy.run.preparation import collector_paused, preparation_deadline, refuse_unusable_files, run_until
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.result import Result
from bobpy.run.session import Session
from bobpy.scheduler.witness import contradiction
from bobpy.search.engine import Solution, Task
from bobpy.search.messages import Outside

#: A tree lists plentiful solutions far faster than CP-SAT does, but may never find rare ones. So CP-SAT goes
#: on with a listing while the tree has found nothing for this many seconds and for half of its time,
_PATIENCE = 0.1
#: unless there are more than these already, which would have to be remembered and found again.
_FEW = 20_000
#: Passing CP-SAT's solutions on to the others may take this part of the time.
_SHARING_PART = 0.05


class Portfolio:
    """Translates the model, runs a `Session` on it, and puts what that finds in the `Answer`."""

    def __init__(self, model: Any, answer: Answer) -> None:
        self._model, self._answer = model, answer
        self._task: Task = "optimise" if answer.has_objective else "enumerate" if answer.lists else "decide"
        limit = answer.settings.options.time_limit
        self._deadline = inf if limit is None else answer.started + limit
        self._instance: ProblemInstance | None = None
        self._session: Session | None = None
        self._lead: Lead | None = None
        #: A tree that listed without CP-SAT beside it has stopped finding solutions. Run again for the rest.
        self.has_stalled = False
        self._shared: Any = None
        self._shared_bound, self._share_at, self._has_shared_end = -inf, 0.0, False
        self._found_at = self._began = 0.0
        self._has_withheld = False

    def stop(self) -> None:
        if self._session:
            self._session.stop()

    def run(self, lead: Lead | None, start_lead: Callable[[], Lead] | None, after: Lead | None) -> None:
        """It runs beside `lead`, or beside the one that it starts, or else `after` one that gave no proof."""
        self._lead = lead
        refuse_unusable_files(self._answer.settings.options)
        try:
            self._instance = self._instance or run_until(self._translate, self._gives_up)
        except InputError:
            if lead is None:
                raise
            return  # Only the portfolio cannot take the model, and CP-SAT goes on.
        if self._instance is None:
            return
        initial = self._answer.settings.options.initial
        if initial is not None and self._task != "enumerate" and not self._instance.start_from(initial)[0]:
            start_lead = None  # The strategy `cpsat` takes the hint.
        options = self._options(beside=start_lead is not None, after=after)
        session = self._session = Session(self._instance, self._task, options, self._answer.started)
        with contextlib.closing(session):
            if self._answer.stopped:
                session.stop()
            if start_lead:
                session.outside = lambda: self._exchange(session, start_lead)
            elif self._answer.remembers:
                session.outside = lambda: self._watch_listing(session)
            self._follow(session)
        self._conclude(session.result(with_solution=False), session)

    def _translate(self) -> ProblemInstance:
        source = self._model.name or "<CpModel>"
        with collector_paused():
            message = messages.from_model(self._model.proto, source)
            self._answer.objective = self._answer.objective or WrittenObjective.of(message)
            return ProblemInstance(reader.read(message, source))

    def _gives_up(self) -> bool:
        if self._lead:
            self._lead.poll(0)
            return self._lead.has_ended or self._answer.is_over or time.monotonic() >= self._deadline
        answer = self._answer
        return answer.stopped or time.monotonic() >= preparation_deadline(
            answer.settings.options, answer.started
        )

    def _options(self, beside: bool, after: Lead | None) -> Options:
        answer, options = self._answer, self._answer.settings.options
        is_stored = any(given is not None for given in (options.checkpoint, options.resume, options.trace))
        if self.has_stalled:
            self.has_stalled = answer.remembers = False
            return replace(options, strategies="cpsat")
        if answer.lists:
            is_free = options.has_default_portfolio and not (options.deterministic or is_stored or after)
            answer.remembers = is_free
            return options
        if after:
            # A checkpoint has been saved by now, if there is one.
            options = replace(options, resume=options.checkpoint or options.resume, trace=None)
            others = "model,first-fail,lns" if answer.has_objective else "model,first-fail"
            return replace(options, strategies=others) if after.failure else options
        strategies = "cpsat" if answer.settings.is_particular else options.strategies
        return replace(options, cpsat_run_by_caller=beside, strategies=strategies)

    def _follow(self, session: Session) -> None:
        answer, self._has_withheld = self._answer, False  # A stalled listing is run again.
        self._found_at = self._began = time.monotonic()
        with contextlib.closing(session.batches()) as batches:
            for rows in batches:
                for row in rows:
                    if answer.lists and (answer.has_had_enough or answer.prover):
                        self._has_withheld = True
                        return
                    session.outbox.confirm(1)
                    self._take(row, session)
                self._found_at = time.monotonic()
                if answer.is_over and not self._lead:
                    session.stop()
        if answer.solution is None and session.has_row():  # An earlier run listed them all.
            assert self._instance is not None
            answer.solution = self._instance.cpsat_row(session.last_row())

    def _take(self, row: Any, session: Session) -> None:
        answer, finder = self._answer, session.scheduler.finder
        assert self._instance is not None
        if answer.has_had_enough:
            return
        if answer.has_objective:
            self._take_bound(session.result(with_solution=False))
        name = finder.strategy.name if finder else ""
        if answer.take(self._instance.cpsat_row(row), {"solution_info": name}) and answer.has_objective:
            self._shared = answer.solution
            answer.log(f"bobpy: {name} found the objective {answer.objective_value:.15g}")

    def _take_bound(self, result: Result) -> None:
        answer = self._answer
        if result.bound is None:
            answer.bounds.pop("portfolio", None)
        elif answer.objective and not (self._lead and not self._lead.failure):
            total = answer.objective.total_of(result.bound)
            answer.bounds["portfolio"] = total if answer.objective.is_float else round(total)
            answer.tell_bound()

    def _conclude(self, result: Result, session: Session) -> None:
        answer = self._answer
        # A remark is left out, as the caller's program may treat warnings as errors.
        answer.notes += [note for note in result.notes if session.notes.get(note) != "remark"]
        if not self._lead:
            answer.details = {
                "num_branches": result.statistics.nodes,
                "num_conflicts": result.statistics.failures,
            }
            if answer.objective:
                answer.bounds["domains"] = answer.objective.least_total(self._model.proto)
        self._take_bound(result)
        is_delivered = not self._has_withheld and (answer.solution is not None or not result.count)
        if result.status in ("optimal", "complete", "unsatisfiable") and is_delivered and not answer.prover:
            self.has_stalled = False
            if result.status == "unsatisfiable" and answer.solution is not None:
                raise contradiction("a finished search missed a solution")
            answer.prover = result.statistics.winner or "checkpoint"
            answer.log(f"bobpy: {answer.prover} ended the search")
        elif self._lead is None and not self.has_stalled:
            answer.stopped = True

    def _watch_listing(self, session: Session) -> None:
        answer = self._answer
        answer.remembers &= len(answer.seen) <= _FEW
        if answer.remembers and self._is_stalled(10 * _PATIENCE):
            self.has_stalled = True
            session.stop()

    def _is_stalled(self, patience: float) -> bool:
        return time.monotonic() - self._found_at > max(patience, self._found_at - self._began)

    def _exchange(self, session: Session, start_lead: Callable[[], Lead]) -> Outside | None:
        """Called at each turn of the coordinator."""
        answer, lead = self._answer, self._lead or start_lead()
        self._lead = lead
        if answer.lists:
            self._list_beside(session, lead)
            return None
        member = next(m for m in session.scheduler.state.members if m.strategy.name == "cpsat")
        lead.allow(bool(member.running) or not member.pinned)
        lead.poll(0)
        news = None if self._has_shared_end else self._news(member.index, lead)
        # The scheduler hears of CP-SAT's end first, so that a checkpoint has it.
        if news is None and (answer.is_over or (lead.has_ended and (not lead.failure or self._is_alone))):
            session.stop()
        return news

    @property
    def _is_alone(self) -> bool:
        return self._answer.settings.is_particular

    def _news(self, strategy: int, lead: Lead) -> Outside | None:
        answer, instance, began = self._answer, self._instance, time.monotonic()
        assert instance is not None
        is_last = lead.has_ended or answer.is_over or began >= self._deadline - 0.05
        solutions, flat = [], instance.flat
        if answer.solution is not self._shared and answer.solution and (is_last or began >= self._share_at):
            values = tuple(encoding_of(flat, instance.problem).values(answer.solution))
            solutions.append(Solution(values, values[flat.cost] if flat.cost is not None else None))
            self._shared = answer.solution
            self._share_at = began + 2 * (time.monotonic() - began) / _SHARING_PART
        bound = answer.bounds.get("cpsat", -inf) if answer.has_exact_bounds else -inf
        is_higher, self._shared_bound = bound > self._shared_bound, max(bound, self._shared_bound)
        if lead.failure or answer.prover == "cpsat":
            self._has_shared_end = True
            return Outside(strategy, solutions, None, "dropped" if lead.failure else "closed")
        return Outside(strategy, solutions, bound) if solutions or is_higher else None

    def _list_beside(self, session: Session, lead: Lead) -> None:
        """Both list until there are too many to remember. The one that is finding them then goes on alone."""
        answer, is_stalled = self._answer, self._is_stalled(_PATIENCE)
        if answer.remembers and len(answer.seen) > _FEW:
            answer.remembers = False
            if is_stalled and not lead.failure:
                session.stop()
            else:
                lead.close()
        lead.allow(is_stalled or not answer.count)
        lead.poll(0)
        if answer.is_over:
            session.stop()
