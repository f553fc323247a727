"""Flattens a MiniZinc model to the very problem that a checkpoint was made from.

MiniZinc orders some clauses, and the literals in them, by their addresses in memory. So the order can change
from one run to the next, and with any change to its command.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from bobpy.errors import InputError
from bobpy.formats.minizinc.compiler import flatten_model
from bobpy.formats.minizinc.forms import in_form
from bobpy.model.problem import Constraint, Problem

_CLAUSES = ("array_bool_and", "array_bool_or", "bool_clause", "bool_clause_reif")

#: What the releases added to a model, to the letter: 0.2 mostly this file, and 0.1 nothing.
_RELEASED_ADDITIONS: tuple[dict[str, str], ...] = (
    {
        "bobpy-values.mzn": 'output ["bobpy: values"]++ outputJSON();\n'
        "function string: format(string: bobpy_text, bool: bobpy_verbatim) = bobpy_text;\n"
    },
    {},
)


def in_stable_order(problem: Problem) -> Problem:
    """Sorts each run of clauses. Other constraints keep their places."""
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
