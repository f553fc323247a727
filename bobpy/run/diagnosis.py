"""Finds which of the user's own constraints an answer breaks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bobpy.engines.solo import complete
from bobpy.errors import InputError
from bobpy.formats.assignment import Partial, assign
from bobpy.formats.cells import Place, plain
from bobpy.formats.load import cells_in
from bobpy.formats.output import written
from bobpy.formats.solution import Answer, claim_of, claims_about
from bobpy.model.checker import violation
from bobpy.model.derive import derive
from bobpy.model.flat import Flat
from bobpy.model.problem import Problem
from bobpy.model.simplify import flatten
from bobpy.model.statements import ProblemStatements, Statement
from bobpy.run.verification import completed, fixed_to, implied_objective

if TYPE_CHECKING:
    from bobpy.formats.minizinc.statements import ModelStatements

#: For the values that an answer leaves out. Statements that stay undecided are not called broken.
_SECONDS = 1.0


def diagnosis(problem: Problem, answer: Answer) -> list[Statement] | str:
    """The statements that it breaks, or else the declaration. Raises `InputError` if it has another shape."""
    if problem.minizinc is not None:
        return _in_model(problem, answer)
    # A value outside its domain would break every constraint on it.
    given = claim_of(answer, claims_about(problem)).values
    return violation(replace(problem, constraints=[]), given) or list(broken_statements(problem, given))


def wrong_definition(problem: Problem, answer: Answer) -> str:
    """For an answer to a MiniZinc model that is no solution, though it breaks none of the statements."""
    from bobpy.formats.minizinc.cells import ModelCells

    cells, given = ModelCells(problem), assign(problem, {})
    for place, cell in cells.read(answer, exactly=True).items():
        for at, value in (cells.pins(place, cell) or {}).items():
            given[at] = value
    if isinstance(whole := completed(problem, given), str):
        return "the variables that it leaves out, or that the model defines, have no values that fit"
    objective = implied_objective(problem, given, whole)
    worth = (
        f" (the objective is {problem.objective_as_written(objective)})" if isinstance(objective, int) else ""
    )
    return f"the constraints hold, but a value that the model computes from the others is wrong{worth}"


def broken_statements(problem: Problem, given: Partial) -> Iterator[Statement]:
    """For any problem but a MiniZinc model's."""
    statements, values = ProblemStatements(problem), derive(problem, given)
    for number in range(len(statements)):
        part, variables = statements.part(statements.constraints_of([number]))
        try:
            if isinstance(completed(part, [values[variable] for variable in variables], _SECONDS), str):
                yield statements[number]
        except InputError:
            continue


def _in_model(problem: Problem, answer: Answer) -> list[Statement] | str:
    from bobpy.formats.minizinc.cells import ModelCells
    from bobpy.formats.minizinc.statements import ModelStatements

    statements, cells = ModelStatements(problem.minizinc.sources), ModelCells(problem)
    if not (given := cells.read(answer, exactly=True)):
        return []
    declared = ModelCells(statements.keeping(()))
    for place, cell in given.items():
        if declared.pins(place, cell) is None:
            return f"{cells.label(place)} cannot be {written(plain(cell))}"
    numbers = sorted(number for group in statements.groups for number in group)
    switchable = list(filter(statements.is_switchable, numbers))
    if (broken := _broken_by_switches(statements, switchable, given)) is None:
        broken, switchable = [], []
    rest = sorted(set(numbers).difference(switchable))
    broken += _left_over(rest, lambda kept: _holds(_pinned(statements.keeping(kept), given), {}))
    return [statements[number] for number in sorted(broken)]


def _broken_by_switches(
    statements: "ModelStatements", numbers: Sequence[int], given: Mapping[Place, Any]
) -> list[int] | None:
    """One flattening serves for them all. None if a part of one binds even while that is switched off."""
    try:
        problem, switches = statements.switched(numbers)
    except InputError:
        return None
    flat = _pinned(problem, given)
    if flat is None or flat.infeasible:
        return None
    images: Any = flat.images
    false = {number for number in numbers if 1 not in flat.domains[images[switches[number]]]}
    rest = [number for number in numbers if number not in false]
    return [*false, *_left_over(rest, lambda kept: _holds(flat, {images[switches[n]]: 1 for n in kept}))]


def _left_over(numbers: Sequence[int], can_hold: Callable[[list[int]], bool]) -> list[int]:
    """Takes the statements in order, and returns those that cannot hold beside the ones that it has taken."""
    kept: list[int] = []
    broken: list[int] = []
    pending = [numbers] if numbers and can_hold([]) else []
    while pending:
        if can_hold([*kept, *(run := pending.pop())]):
            kept += run
        elif len(run) == 1:
            broken += run
        else:
            pending += [run[len(run) // 2 :], run[: len(run) // 2]]
    return broken


def _pinned(problem: Problem, given: Mapping[Place, Any]) -> Flat | None:
    cells, variables = cells_in(problem), list(problem.variables)
    for place, cell in given.items():
        if (pins := cells.pins(place, cell)) is None:
            return None
        for at, value in pins.items():
            if not variables[at].admits(value):
                return None
            variables[at] = fixed_to(variables[at], value)
    return flatten(replace(problem, variables=variables, goal="satisfy", objective=None))


def _holds(flat: Flat | None, values: Mapping[int, int]) -> bool:
    try:
        return flat is not None and complete(flat, values, _SECONDS) is not None
    except TimeoutError:
        return True
