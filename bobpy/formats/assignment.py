"""Places values that are given by name on a problem's variables."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from math import isclose, isfinite
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.model.derive import defined_from
from bobpy.model.domain import Domain
from bobpy.model.problem import Annotation, Output, Problem, Value

#: A value or None for each variable of the problem.
Partial = list[Value | None]


class ClashError(InputError):
    """A well-formed solution gives one variable two values, or one that it cannot have."""


class Claim(NamedTuple):
    """What is said to be a solution."""

    line: int
    #: The problem that `values` are for. A MiniZinc model has one for its text and one for its values.
    problem: Problem
    values: Partial
    #: Names a variable that a whole solution would have given, if there is one.
    missing: Callable[[], str | None] = lambda: None
    #: Given values for all the variables, says how they differ from the claim, if they do.
    differs: Callable[[Partial], str | None] = lambda _: None
    #: The values were guessed from a MiniZinc model's own words, so a fault may be the guess's.
    guessed: bool = False
    #: If this is no solution: a better reading of the same text, if there is one.
    reread: Callable[[], "Claim | None"] = lambda: None


def assign(problem: Problem, assignments: Mapping[str, Any]) -> Partial:
    """Place values that are given by the name of an output or a variable."""
    targets = named_outputs(problem)
    values: Partial = [
        (v.domain if v.full else v.domain.min) if v.constant else None for v in problem.variables
    ]
    for name, given in assignments.items():
        if name not in targets:
            if name.startswith("_"):  # MiniZinc adds _objective and the like.
                continue
            raise InputError(f"'{name}' is not a variable of {problem.source}")
        give(values, targets[name], given)
    return values


def named_outputs(problem: Problem) -> dict[str, Output]:
    """All that a value can be given to."""
    targets = {v.name: Output(v.name, v.kind, (at,)) for at, v in enumerate(problem.variables) if v.name}
    targets |= {name: Output(name, problem.variables[at].kind, (at,)) for name, at in problem.aliases.items()}
    return targets | {output.name: output for output in problem.outputs}


def give(values: Partial, output: Output, given: Any) -> None:
    """Place the value of one output."""
    name, cells = output.name, [given] if output.shape is None else cells_of(given)
    if len(cells) != len(output.variables):
        raise InputError(f"'{name}' has {len(output.variables)} entries, not {len(cells)}")
    for at, (index, cell) in enumerate(zip(output.variables, cells)):
        value = stored_value(output, at, cell)
        if values[index] not in (None, value):
            raise ClashError(f"'{name}' has {value} where the problem or another output has {values[index]}")
        values[index] = value


def stored_value(output: Output, at: int, cell: Any) -> Value:
    return _parts(output, at, cell) if output.denominators else _value(output, cell)


def missing_output(problem: Problem, values: Partial) -> str | None:
    """The name of an output that is left out, and that the model does not define from what is given."""
    if all(values[index] is not None for output in problem.outputs for index in output.variables):
        return None
    known = defined_from(problem, (at for at, value in enumerate(values) if value is not None))
    return next((output.name for output in problem.outputs if not known.issuperset(output.variables)), None)


def without_repeats(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """A name may come again only with the same value."""
    assignments: dict[str, Any] = {}
    for name, value in pairs:
        if assignments.setdefault(name, value) != value:
            raise ClashError(f"'{name}' is given two values")
    return assignments


def cells_of(given: Any) -> list[Any]:
    if isinstance(given, Annotation) and given.name.startswith("array") and given.args:
        given = given.args[-1]
    cells = [given]
    while cells and all(isinstance(cell, list) or type(cell) is tuple for cell in cells):
        cells = [inner for cell in cells for inner in cell]
    return cells


def _value(output: Output, cell: Any) -> Value:
    if output.kind == "set":
        members = cell.get("set") if isinstance(cell, dict) else cell
        if isinstance(members, Domain):
            return members
        if isinstance(members, list | set | frozenset) and all(type(member) is int for member in members):
            return Domain.of(members)
    elif output.labels:
        label = (
            cell.name if isinstance(cell, Annotation) else str(cell).lower() if type(cell) is bool else cell
        )
        if label in output.labels:
            return output.labels.index(label)
    elif isinstance(cell, int):
        return int(cell)
    raise InputError(f"'{output.name}' needs {output.kind} values")


def _parts(output: Output, at: int, cell: Any) -> int:
    if not (isinstance(cell, int) or (isinstance(cell, float) and isfinite(cell))):
        raise InputError(f"'{output.name}' needs numbers")
    parts = round(exact := Fraction(cell) * output.denominators[at])
    if not isclose(parts, exact, rel_tol=1e-12):
        raise ClashError(f"'{output.name}' cannot be {cell}")
    return parts
