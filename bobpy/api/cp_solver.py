"""The stand-in for OR-Tools' `CpSolver`."""

import contextlib
import signal
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Unpack

from ortools.sat.python import cp_model
from ortools.sat.python import cp_model_helper as sat

from bobpy.errors import InputError
from bobpy.run.cp_model.answer import Listeners, Response
from bobpy.run.cp_model.parameters import fault_in, settings_of
from bobpy.run.cp_model.search import CpModelSearch
from bobpy.run.options import Keywords, Options
from bobpy.runners.ranks import leading, refuse_copies

#: A callback's native methods, and the fields of the response that they return.
_GETTERS = {
    "ObjectiveValue": "objective_value",
    "BestObjectiveBound": "best_objective_bound",
    "DeterministicTime": "deterministic_time",
    "NumBinaryPropagations": "num_binary_propagations",
    "NumBooleans": "num_booleans",
    "NumBranches": "num_branches",
    "NumConflicts": "num_conflicts",
    "NumIntegerPropagations": "num_integer_propagations",
    "UserTime": "user_time",
    "WallTime": "wall_time",
}


class CpSolver(cp_model.CpSolver):
    """Solves a `CpModel` with bobpy's portfolio, through the methods of `cp_model.CpSolver`.

    It takes the options of `bobpy.solve`. Where one of them and a field of `parameters` say the same thing,
    such as `time_limit` and `max_time_in_seconds`, the option holds.
    """

    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__()
        if Options.of(options).stay_close:
            raise InputError(
                "CP-SAT's response cannot say what changed; use bobpy.solve(model, stay_close=True)"
            )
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


def serve(callback: Any, stop: Callable[[], None]) -> Callable[[Any], None]:
    """Returns the function that shows a solution callback a response. The last stays there to be read.

    Only a native solve can set the response that a callback reads, so attributes hide its native methods.
    """
    current: list[Any] = []
    helper, owner, is_showing = sat.ResponseHelper, weakref.ref(callback), False
    methods: dict[str, Callable[..., Any]] = {
        **{name: lambda field=field: getattr(current[0], field) for name, field in _GETTERS.items()},
        "HasResponse": lambda: True,
        "Response": lambda: current[0],
        "StopSearch": stop,
        "Value": lambda expression: helper.value(current[0], expression),
        "FloatValue": lambda expression: helper.float_value(current[0], expression),
        "BooleanValue": lambda literal: helper.boolean_value(current[0], literal),
        "SolutionIntegerValue": lambda index: current[0].solution[index],
        "SolutionBooleanValue": lambda index: current[0].solution[max(index, ~index)] == (index >= 0),
    }

    def on_solution() -> None:
        """A call that is not ours comes from CP-SAT itself, which the callback may serve next."""
        served: Any = owner()
        for name in () if is_showing else methods:
            del vars(served)[name]
        type(served).OnSolutionCallback(served)

    def show(response: Any) -> None:
        nonlocal is_showing
        served: Any = owner()
        if not current:
            vars(served).update(methods)
        current[:], is_showing = [response], True
        try:
            served.OnSolutionCallback()
        finally:
            is_showing = False

    methods["OnSolutionCallback"] = on_solution
    return show
