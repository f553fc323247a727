"""Works out the values that follow from a partial solution."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from bobpy.model.catalogue import quotient, variables_of
from bobpy.model.checker import holds
from bobpy.model.problem import Constraint, Problem, Value

#: A larger domain is not tried value by value.
_TRIAL_LIMIT = 10_000
#: Their last argument is the result.
_FUNCTIONS = {
    *(f"int_{name}" for name in ("times", "div", "mod", "pow", "pow_fixed", "abs", "max", "min")),
    *(f"set_{name}" for name in ("card", "union", "intersect", "diff", "symdiff")),
    *("bool_and", "bool_or", "bool_xor", "array_bool_and", "array_bool_or", "bool_lin_eq", "count"),
}
_OPERATIONS: dict[str, Callable[[int, int], int]] = {
    "int_times": lambda a, b: a * b,
    "int_div": quotient,
    "int_mod": lambda a, b: a - b * quotient(a, b),
    "int_max": max,
}


def evaluate(problem: Problem, first: Sequence[int]) -> list[Any]:
    """All the values, from those of the first variables. Each of the others must be a constant, or be defined
    by a test, a sum, an element, a maximum or arithmetic. One that cannot be computed gets its least value.
    """
    others = problem.variables[len(first) :]
    values: list[Any] = [
        *first,
        *((v.domain if v.full else v.domain.min) if v.constant else None for v in others),
    ]
    pending = [constraint for constraint in problem.constraints if constraint.defines is not None]
    while pending:
        waiting = []
        for constraint in pending:
            try:
                value = values[constraint.defines] = _computed(constraint, values)  # type: ignore[index]
            except (TypeError, IndexError, ZeroDivisionError):
                value = None
            if value is None:
                waiting.append(constraint)
        pending = waiting if len(waiting) < len(pending) else []
    return [v.domain.min if value is None else value for v, value in zip(problem.variables, values)]


def _computed(constraint: Constraint, values: list[Any]) -> int | None:
    name, args, defined = constraint[:3]
    if name == "int_lin_eq":  # The defined variable comes last, with the weight -1.
        return sum(weight * values[v] for weight, v in zip(args[0], args[1][:-1])) - args[2]
    if name == "array_var_int_element":
        return values[args[1][values[args[0]] - 1]]
    if name == "array_int_maximum":
        return max(values[v] for v in args[1])
    if name in _OPERATIONS:
        return _OPERATIONS[name](values[args[0]], values[args[1]])
    values[defined] = 1  # type: ignore[index]
    return int(holds(constraint, values))


def defined_from(problem: Problem, given: Iterable[int]) -> set[int]:
    """These variables, the fixed ones, and all that the constraints compute from them."""
    known = {*given, *(at for at, v in enumerate(problem.variables) if not v.varies)}
    waiting: defaultdict[int, list[tuple[set[int], Sequence[int]]]] = defaultdict(list)
    pending = []
    for constraint in problem.constraints:
        if results := results_of(constraint):
            pending.append(entry := (set(variables_of(constraint)) - known, results))
            for variable in entry[0]:
                waiting[variable].append(entry)
    for unknown, results in pending:
        if len(unknown) == 1 and (variable := next(iter(unknown))) in results:
            known.add(variable)
            for entry in waiting.pop(variable):
                entry[0].discard(variable)
                pending += [entry] * (len(entry[0]) == 1)
    return known


def results_of(constraint: Constraint) -> Sequence[int]:
    """Each variable whose value follows from those of the constraint's others."""
    name, args, defines = constraint[:3]
    if name == "int_lin_eq":
        return [variable for weight, variable in zip(*args[:2]) if weight]
    if name in ("int_eq", "bool_eq", "bool_not", "bool2int", "int_plus", "int_minus", "int_negate"):
        return args
    if name in ("array_int_maximum", "array_int_minimum"):
        return args[:1]
    if name in _FUNCTIONS or name.endswith(("_reif", "_element")):
        return args[-1:]
    return () if defines is None else (defines,)


def derive(problem: Problem, given: Sequence[Value | None]) -> list[Value | None]:
    """Fill in each variable that a constraint defines and that has only one value left by it."""
    values, users = list(given), defaultdict(list)
    pending = [c for c in problem.constraints if any(values[v] is None for v in results_of(c))]
    pending.sort(key=lambda constraint: constraint.defines is None)  # The author's definitions come first.
    for constraint in pending:
        for variable in set(variables_of(constraint)):
            users[variable].append(constraint)
    for constraint in pending:
        unknown = {variable for variable in variables_of(constraint) if values[variable] is None}
        if len(unknown) != 1:
            continue
        (variable,) = unknown
        values[variable] = _only_value(problem, constraint, variable, values)
        if values[variable] is not None:
            pending += users[variable]
    return values


def _only_value(
    problem: Problem, constraint: Constraint, unknown: int, values: list[Value | None]
) -> int | None:
    if constraint.name == "int_lin_eq":
        terms = list(zip(*constraint.args[:2]))
        own = sum(weight for weight, variable in terms if variable == unknown)
        rest = sum(weight * values[variable] for weight, variable in terms if variable != unknown)
        return (constraint.args[2] - rest) // own if own else None
    variable = problem.variables[unknown]
    if variable.kind == "set" or variable.domain.size > _TRIAL_LIMIT:
        return None
    fitting = []
    for value in variable.domain:
        values[unknown] = value
        if holds(constraint, values):
            fitting.append(value)
    # With no fitting value, any will do to show that this constraint is the broken one.
    return None if len(fitting) > 1 else fitting[0] if fitting else variable.domain.min
