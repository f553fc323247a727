"""Puts bobpy's results in the form of CP-SAT's responses, and hands them to a solution callback."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ortools.sat.python import cp_model_helper as sat

from bobpy.api.result import Result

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


def response_of(fields: dict[str, Any], started: float) -> Any:
    response = sat.CpSolverResponse()
    for name, value in fields.items():
        if name == "solution":
            response.solution.extend(value)
        else:
            setattr(response, name, getattr(sat.CpSolverStatus, value) if name == "status" else value)
    response.wall_time = response.user_time = time.monotonic() - started
    return response


def fields_of(result: Result, solution: Sequence[int], is_whole: bool) -> dict[str, Any]:
    """Plain data, which the other ranks of an MPI job get too. `is_whole` means that no more was wanted."""
    found = "OPTIMAL" if is_whole or result.status in ("optimal", "complete") else "FEASIBLE"
    return {
        "status": {"unsatisfiable": "INFEASIBLE", "unknown": "UNKNOWN"}.get(result.status, found),
        "solution": solution,
        "objective_value": result.objective or 0.0,
        "best_objective_bound": result.bound or 0.0,
        "num_branches": result.statistics.nodes,
        "num_conflicts": result.statistics.failures,
        "solution_info": result.statistics.winner or "",
    }


@contextlib.contextmanager
def serving(callback: Any, stop: Callable[[], None]) -> Iterator[Callable[[Any], None]]:
    """Gives the function that shows the callback a response. Only a native solve can set the response that a
    callback reads, so its native methods are hidden by attributes meanwhile.
    """
    current, helper = [sat.CpSolverResponse()], sat.ResponseHelper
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

    def show(response: Any) -> None:
        current[0] = response
        callback.OnSolutionCallback()

    vars(callback).update(methods)
    try:
        yield show
    finally:
        for name in methods:
            del vars(callback)[name]
