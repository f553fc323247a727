"""The stand-in for OR-Tools' `CpSolver`."""

import contextlib
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Unpack

from ortools.sat.python import cp_model

from bobpy.api.cp_solver.parameters import SolverSettings, settings_of
from bobpy.api.cp_solver.responses import response_of, serving
from bobpy.api.cp_solver.search import CpModelSearch
from bobpy.api.options import Keywords, Options
from bobpy.api.pipeline import collector_paused
from bobpy.api.problem_instance import ProblemInstance
from bobpy.api.result import Result
from bobpy.formats.cpsat import messages, reader
from bobpy.runners.ranks import leading, refuse_copies
from bobpy.search.engine import Task


class CpSolver(cp_model.CpSolver):
    """Solves a `CpModel` with bobpy's portfolio, through the methods of `cp_model.CpSolver`.

    It takes the options of `bobpy.solve`. Where one of them and a field of `parameters` say the same thing,
    such as `time_limit` and `max_time_in_seconds`, the option holds.
    """

    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__()
        Options.of(options)
        self._keywords: dict[str, Any] = dict(options)
        self._response: Any = None
        self._search: CpModelSearch | None = None
        self._stopped = False
        self._assuming: Any = None

    def solve(self, model: Any, solution_callback: Any = None) -> Any:
        """Search, and return CP-SAT's status. A run that a gap limit ends is FEASIBLE, not OPTIMAL."""
        started, settings, log = time.monotonic(), settings_of(self.parameters), list[str]()
        self._stopped, self._search, self._response = False, None, None
        options = Options(
            **{**settings.options, **self._keywords}, intermediate=solution_callback is not None
        )
        options.progress = self._reporter(settings, options.progress, log)
        refuse_copies(options.runner, "runner='{}'")
        with contextlib.ExitStack() as stack:
            stack.enter_context(self._catching_interrupt(settings.catches_interrupt))
            call = (
                None
                if solution_callback is None
                else stack.enter_context(serving(solution_callback, self.stop_search))
            )
            show = call and (lambda fields: call(response_of(fields, started)))
            fields = None
            while fields is None:
                with leading(options.runner, options.cores) as role:
                    try:
                        if role:
                            role.outcome = self._lead(model, settings, options, started, show, role.warnings)
                    except BaseException as error:
                        role.outcome = error
                        raise
                    if isinstance(fields := role.outcome, BaseException):
                        raise fields
        if self._search and settings.logs:
            self._log(settings, log, f"bobpy: status {fields['status']}")
        self._response, self._search = response_of({**fields, "solve_log": "".join(log)}, started), None
        assumes = model is not None and fields["status"] == "INFEASIBLE" and len(model.proto.assumptions) > 0
        self._assuming = model.clone() if assumes else None
        return self._response.status

    def stop_search(self) -> None:
        """End the search soon. Safe in another thread."""
        self._stopped = True
        if search := self._search:
            search.stop()

    def sufficient_assumptions_for_infeasibility(self) -> Sequence[int]:
        """CP-SAT looks for a small set now, on this machine. If it runs out of time, all are returned."""
        if self._checked_response is None or self._assuming is None:
            return []
        alone = cp_model.CpSolver()
        alone.parameters.max_time_in_seconds = (
            self._keywords.get("time_limit") or self.parameters.max_time_in_seconds
        )
        self._assuming.clear_objective()
        if alone.solve(self._assuming) == cp_model.INFEASIBLE:
            return alone.sufficient_assumptions_for_infeasibility()
        return list(self._assuming.proto.assumptions)

    def status_name(self, status: Any = None) -> str:
        return str((self._checked_response.status if status is None else status).name)

    @property
    def _checked_response(self) -> Any:
        """Every inherited method reads this."""
        if self._response is None:
            raise RuntimeError("solve() has not been called.")
        return self._response

    def _lead(
        self,
        model: Any,
        settings: SolverSettings,
        options: Options,
        started: float,
        show: Any,
        notes: Sequence[str],
    ) -> dict[str, Any] | None:
        """The fields of the response, or None if the ranks must meet again for the rest of a listing."""
        if self._search is None:
            try:
                with collector_paused():
                    instance = _instance_of(model, settings.fixes_hints)
            except messages.InvalidModelError as error:
                return {"status": "MODEL_INVALID", "solution_info": error.cause}
            task: Task = "optimise" if instance.optimises else "enumerate" if settings.lists else "decide"
            self._search = CpModelSearch(instance, task, options, started)
        if self._stopped:
            self._search.stop()
        self._search.run(show, notes)
        for note in self._search.result().notes:
            if not note.startswith("lns uses only"):  # Nothing is amiss, and warnings may be errors here.
                warnings.warn(f"bobpy: {note}", RuntimeWarning, stacklevel=3)
        return None if self._search.wants_cpsat() else self._search.fields()

    def _reporter(
        self, settings: SolverSettings, own: Any, log: list[str]
    ) -> Callable[[Result], object] | None:
        told: list[object] = [None, None]

        def report(result: Result) -> object:
            if self.best_bound_callback and result.bound not in (None, told[1]):
                self.best_bound_callback(float(result.bound))
            if settings.logs and told != [result.objective, result.bound]:
                seconds = result.statistics.solve_time
                self._log(
                    settings, log, f"bobpy: {seconds:.2f} s, best {result.objective}, bound {result.bound}"
                )
            told[:] = result.objective, result.bound
            return own and own(result)

        return report if settings.logs or self.best_bound_callback else own

    def _log(self, settings: SolverSettings, log: list[str], line: str) -> None:
        if settings.logs_to_stdout:
            print(line, flush=True)
        if settings.logs_to_response:
            log.append(f"{line}\n")
        if self.log_callback:
            self.log_callback(line)

    @contextlib.contextmanager
    def _catching_interrupt(self, wanted: bool) -> Iterator[None]:
        """As with CP-SAT, Ctrl-C ends the search and keeps the best solution."""
        if not wanted or threading.current_thread() is not threading.main_thread():
            yield
            return
        before = signal.signal(signal.SIGINT, lambda *_: self.stop_search())
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler if before is None else before)


def _instance_of(model: Any, fixes_hints: bool) -> ProblemInstance:
    source = model.name or "<CpModel>"
    message = messages.from_model(model.proto, source)
    for variable, value in (
        zip(message.solution_hint.vars, message.solution_hint.values) if fixes_hints else ()
    ):
        linear = message.constraints.add().linear
        linear.vars.append(variable)
        linear.coeffs.append(1)
        linear.domain.extend((value, value))
    return ProblemInstance(reader.read(message, source))
