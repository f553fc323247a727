"""Shows responses to a solution callback. Only a native solve can set the response that a callback reads, so
its native methods are hidden by attributes.
"""

import weakref
from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model_helper as sat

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


def serve(callback: Any, stop: Callable[[], None]) -> Callable[[Any], None]:
    """Returns the function that shows it a response. As with CP-SAT, the last stays there to be read."""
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
