"""The stand-in for OR-Tools' `CpSolver`."""

import contextlib
import signal
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, Unpack

from ortools.sat.python import cp_model

from bobpy.api.cp_solver.answer import Listeners, Response
from bobpy.api.cp_solver.callbacks import serve
from bobpy.api.cp_solver.parameters import fault_in, settings_of
from bobpy.api.cp_solver.search import CpModelSearch
from bobpy.api.options import Keywords, Options
from bobpy.runners.ranks import leading, refuse_copies


class CpSolver(cp_model.CpSolver):
    """Solves a `CpModel` with bobpy's portfolio, through the methods of `cp_model.CpSolver`.

    It takes the options of `bobpy.solve`. Where one of them and a field of `parameters` say the same thing,
    such as `time_limit` and `max_time_in_seconds`, the option holds.
    """

    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__()
        Options.of(options)
        # These names keep clear of those that a user's subclass may have.
        self._bobpy_options: dict[str, Any] = dict(options)
        self._bobpy_search: CpModelSearch | None = None
        self._bobpy_response: Any = None

    def solve(self, model: Any, solution_callback: Any = None) -> Any:
        """Search, and return CP-SAT's status."""
        started = time.monotonic()
        if fault := fault_in(self.parameters):
            response = Response({"status": "MODEL_INVALID", "solution_info": fault})
        else:
            with _catching_interrupt(self, self.parameters.catch_sigint_signal):
                response = _solve_on_ranks(self, model, solution_callback, started)
        self._bobpy_response = response.native(started)
        return self._bobpy_response.status

    def stop_search(self) -> None:
        """End the search soon. Safe in another thread."""
        if search := self._bobpy_search:
            search.stop()

    def status_name(self, status: Any = None) -> str:
        return str((self._checked_response.status if status is None else status).name)

    @property
    def _checked_response(self) -> Any:
        """Every inherited method reads this."""
        if self._bobpy_response is None:
            raise RuntimeError("solve() has not been called.")
        return self._bobpy_response


@contextlib.contextmanager
def options_added(solver: CpSolver, options: Mapping[str, Any]) -> Iterator[None]:
    before = solver._bobpy_options
    Options.of(options)
    solver._bobpy_options = {**before, **options}
    try:
        yield
    finally:
        solver._bobpy_options = before


def _solve_on_ranks(solver: CpSolver, model: Any, callback: Any, started: float) -> Response:
    """Only rank 0 looks at the model, so the others may give None."""
    has_objective = model is not None and model.has_objective()
    settings = settings_of(solver.parameters, solver._bobpy_options, has_objective, callback is not None)
    refuse_copies(settings.options.runner, "runner='{}'")
    show = None if callback is None else serve(callback, solver.stop_search)
    listeners = Listeners(show, solver.best_bound_callback, solver.log_callback)
    search = solver._bobpy_search = CpModelSearch(model, settings, listeners, has_objective, started)
    response = None
    try:
        while response is None:
            with leading(settings.options.runner, settings.options.cores) as role:
                try:
                    if role:
                        search.answer.notes += role.warnings
                        role.outcome = search.run()
                except BaseException as error:
                    role.outcome = error
                    raise
                if isinstance(response := role.outcome, BaseException):
                    raise response
    finally:
        solver._bobpy_search = None
    for note in dict.fromkeys(search.answer.notes):
        warnings.warn(f"bobpy: {note}", RuntimeWarning, stacklevel=3)
    return response


@contextlib.contextmanager
def _catching_interrupt(solver: CpSolver, wanted: bool) -> Iterator[None]:
    """As with CP-SAT, Ctrl-C ends the search and keeps the best solution."""
    if not wanted or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, lambda *_: solver.stop_search())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler if before is None else before)
