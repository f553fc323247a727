"""Relates the problems that one MiniZinc model is flattened to, for its text and for its values."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from bobpy.errors import InputError
from bobpy.formats.assignment import Partial, assign
from bobpy.formats.minizinc.compiler import INTRODUCED, Form, flatten_model
from bobpy.formats.minizinc.workspace import has_output_item
from bobpy.model.problem import Constraint, Problem, Value

_CLAUSES = ("array_bool_and", "array_bool_or", "bool_clause", "bool_clause_reif")

#: What the releases added to a model, to the letter: 0.2 mostly this file, and 0.1 nothing.
_RELEASED_ADDITIONS: tuple[dict[str, str], ...] = (
    {
        "bobpy-values.mzn": 'output ["bobpy: values"]++ outputJSON();\n'
        "function string: format(string: bobpy_text, bool: bobpy_verbatim) = bobpy_text;\n"
    },
    {},
)


def in_form(problem: Problem, form: Form) -> Problem:
    return problem if problem.minizinc.form == form else _with_paths(problem, form)


def matchable(problem: Problem, form: Form) -> Problem:
    """A flattening that has its own paths. Those of another do not fit if MiniZinc's names vary by run."""
    return problem if problem.minizinc.form == form and problem.minizinc.paths else _with_paths(problem, form)


def in_both_forms(problem: Problem) -> Problem:
    """The problem that is the same for text and for values, as a checkpoint needs it."""
    return in_form(problem, "both") if has_output_item(problem.minizinc.sources) else problem


def for_listing(problem: Problem) -> Problem:
    """Marks the outputs that tell solutions apart. As under `minizinc`, they are those of the output item."""
    if problem.minizinc.form == "text" or not has_output_item(problem.minizinc.sources):
        return problem
    problem, text = in_form(problem, "both"), in_form(problem, "text")
    found = counterparts(text, problem)
    printed = set(found.values())
    outputs = [
        output._replace(distinguishes=all(v in printed for v in _unfixed(problem, output.variables)))
        for output in problem.outputs
    ]
    marked = {variable for output in outputs if output.distinguishes for variable in output.variables}
    if not all(found.get(v) in marked for output in text.outputs for v in _unfixed(text, output.variables)):
        cause = "cannot tell which variables the output item prints; list or count without --json"
        raise InputError(cause, problem.source)
    return replace(problem, outputs=outputs)


def counterparts(source: Problem, target: Problem) -> dict[int, int]:
    """For each variable in the outputs of `source`, the same variable in `target`, if that has it."""
    found: dict[int, int] = {}
    named = {output.name: output for output in target.outputs if not output.name.startswith(INTRODUCED)}
    for output in source.outputs:
        if output.name in named:
            found.update(zip(output.variables, named[output.name].variables))
    rest = [v for output in source.outputs for v in _unfixed(source, output.variables) if v not in found]
    if rest:
        ours, theirs = _paths(source), {path: variable for variable, path in _paths(target).items()}
        found |= {variable: theirs[ours[variable]] for variable in rest if ours.get(variable) in theirs}
    return found


def carried_over(values: Sequence[Value | None], source: Problem, target: Problem) -> Partial:
    """The values of the outputs of `source`, on the variables of `target`."""
    carried = assign(target, {})
    for variable, place in counterparts(source, target).items():
        if carried[place] is None:
            carried[place] = values[variable]
    return carried


def _unfixed(problem: Problem, variables: Sequence[int]) -> list[int]:
    return [variable for variable in variables if not problem.variables[variable].constant]


def _with_paths(problem: Problem, form: Form) -> Problem:
    return flatten_model(problem.minizinc.sources, form, problem.minizinc.as_text, with_paths=True)


def _paths(problem: Problem) -> dict[int, str]:
    """Leaves out a path that several variables share."""
    paths = problem.minizinc.paths
    if paths is None:  # They can treble the time of flattening, so the first one does not ask for them.
        again = _with_paths(problem, problem.minizinc.form)
        if _output_names(again) != _output_names(problem):
            raise InputError("MiniZinc flattens this model differently each time", problem.source)
        paths = again.minizinc.paths
    found = {at: paths[v.name] for at, v in enumerate(problem.variables) if v.name in paths}
    counts = Counter(found.values())
    return {variable: path for variable, path in found.items() if counts[path] == 1}


def _output_names(problem: Problem) -> dict[str, list[str]]:
    return {o.name: [problem.variables[variable].name for variable in o.variables] for o in problem.outputs}


def in_stable_order(problem: Problem) -> Problem:
    """Sorts each run of clauses. Other constraints keep their places.

    MiniZinc orders some clauses, and the literals in them, by their addresses in memory. So the order can
    change from one run to the next, and with any change to its command.
    """
    constraints: list[Constraint] = []
    for are_clauses, group in groupby(problem.constraints, lambda constraint: constraint.name in _CLAUSES):
        run = list(group)
        constraints += sorted(map(_sorted, run), key=lambda clause: clause[:2]) if are_clauses else run
    return replace(problem, constraints=constraints)


def earlier_flattenings(problem: Problem) -> Iterator[Problem]:
    """The problems that a release may have made of the model, the cheapest to find first."""
    yield problem
    orders = []
    for additions in _RELEASED_ADDITIONS:
        try:
            orders.append(
                flatten_model(problem.minizinc.sources, "text", True, additions=additions).constraints
            )
        except InputError:  # Then that release made no checkpoint in this way.
            continue
        yield replace(problem, constraints=orders[-1])
    text = in_form(problem, "text")
    for constraints in (*orders, text.constraints):
        yield replace(text, constraints=constraints)


def _sorted(clause: Constraint) -> Constraint:
    return clause._replace(args=tuple(tuple(sorted(a)) if isinstance(a, tuple) else a for a in clause.args))
