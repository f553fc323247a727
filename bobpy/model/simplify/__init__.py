"""From a `Problem` to the `Flat` that the engines search. Every step keeps the set of solutions."""

from bobpy.errors import InputError
from bobpy.model.flat import Flat
from bobpy.model.lower import lower
from bobpy.model.magnitudes import OVERFLOW, overflow_in
from bobpy.model.problem import Problem
from bobpy.model.simplify.cliques import gather_cliques
from bobpy.model.simplify.rewriter import rewrite
from bobpy.model.simplify.unbounded import bound_all


def flatten(problem: Problem) -> Flat:
    try:
        flat = rewrite(lower(problem))
        bound_all(flat, problem)
    except InputError as error:
        raise InputError(_as_written(error, problem), problem.source, error.line) from None
    if not flat.infeasible:
        gather_cliques(flat)
    return flat


def _as_written(error: InputError, problem: Problem) -> str:
    """An overflow is found in a simplified constraint, but the user knows the one on that line."""
    names = {c.name for c in problem.constraints if c.line == error.line} or {"the objective"}
    known = error.line and len(names) == 1 and error.cause.startswith(OVERFLOW)
    return overflow_in(names.pop()) if known else error.cause
