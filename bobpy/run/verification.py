"""Verifies a solution that came from outside and may leave out variables.

An engine supplies the missing values; the checker alone accepts them.
"""

from collections.abc import Sequence
from dataclasses import replace

from bobpy.engines.solo import complete, solution_of
from bobpy.errors import InputError
from bobpy.formats.assignment import Claim, ClashError
from bobpy.model.catalogue import variables_of
from bobpy.model.checker import violation
from bobpy.model.derive import derive
from bobpy.model.domain import Domain
from bobpy.model.flat import Flat
from bobpy.model.problem import Problem, Value, Variable
from bobpy.model.simplify import flatten
from bobpy.model.simplify.unbounded import clamp_is_harmless
from bobpy.scheduler.witness import contradiction
from bobpy.search.engine import Solution

_COMPLETION_SECONDS = 60
#: For the proof that an objective which was left out has only one value.
_OBJECTIVE_SECONDS = 5

Partial = Sequence[Value | None]

_UNREADABLE = "cannot tell: the values cannot be read from the model's own output; solve with --json"


class BrokenError(ClashError):
    """An answer has the right shape, and breaks the problem."""


def starting_solution(problem: Problem, flat: Flat, claim: Claim, seconds: float) -> Solution | None:
    """The claim as a solution of `flat`, if it is found to be one in time. It may leave out any variable."""
    try:
        whole = completed(claim.problem, claim.values, seconds)
        if isinstance(whole, str) or claim.differs(list(whole)):
            return None
        if claim.problem is not problem:
            from bobpy.formats.minizinc.forms import carried_over

            whole = carried_over(whole, claim.problem, problem)
        return None if violation(problem, whole) else _solution(problem, flat, whole, seconds)
    except InputError:
        return None


def confirmed_reading(claim: Claim) -> tuple[Claim, Partial]:
    try:
        return claim, _confirmed(claim)
    except ClashError:
        if (other := claim.reread()) is None:
            raise
    return other, _confirmed(other)


def _confirmed(claim: Claim) -> Partial:
    problem, missing = claim.problem, claim.missing()
    if missing and not claim.guessed:
        raise ClashError(f"it has no value for '{missing}'")
    outcome = completed(problem, claim.values)
    fault = outcome if isinstance(outcome, str) else claim.differs(list(outcome))
    if fault is None:
        assert not isinstance(outcome, str)
        return outcome
    # A guess that prints as the claim is the claim, and may be called invalid.
    filled = [v.domain if v.kind == "set" else 0 for v in problem.variables]
    filled = [other if value is None else value for value, other in zip(claim.values, filled)]
    if claim.guessed and (missing or claim.differs(list(filled))):
        raise InputError(_UNREADABLE)
    raise (BrokenError if isinstance(outcome, str) else ClashError)(fault)


def completed(problem: Problem, given: Partial, seconds: float = _COMPLETION_SECONDS) -> Partial | str:
    """A value for every variable, or what is wrong. Raises `InputError` if it cannot tell."""
    if fault := violation(problem, given):
        return fault
    if None not in given:
        return given
    # Simplified with the values in place, so that unbounded variables are clamped around them.
    flat = flatten(_pinned(problem, given))
    if solution := _solution(problem, flat, given, seconds):
        return flat.expand(solution.values)
    if fault := violation(problem, derive(problem, given)):
        return fault
    if not clamp_is_harmless(flat, None, False):
        name = flat.clamped[0]
        raise InputError(
            f"cannot tell: only a finite range was searched for {name}; give it a value or a domain"
        )
    return "the variables that it leaves out have no values that satisfy the constraints"


def verified(problem: Problem, flat: Flat, given: Partial) -> Solution | str:
    """The solution as one of `flat`, for a search to go on from; or what is wrong."""
    if fault := violation(problem, given):
        return fault
    if solution := _solution(problem, flat, given):
        return solution
    if isinstance(outcome := completed(problem, given), str):
        return outcome
    if not flat.clamped:
        raise contradiction("simplification ruled out a valid solution")
    names = ", ".join(flat.clamped[:3])
    raise InputError(f"the solution is valid, but beyond the range searched for {names}; declare a domain")


def implied_objective(problem: Problem, given: Partial, whole: Partial) -> Value | None:
    """The objective of `whole`, unless other values for what `given` leaves out might change it."""
    goal = problem.objective
    if goal is None or given[goal] is not None:
        return None if goal is None else given[goal]
    value, others = whole[goal], _pinned(problem, given)
    assert isinstance(value, int)
    variable = others.variables[goal]
    others.variables[goal] = replace(variable, domain=variable.domain - Domain.range(value, value))
    try:
        flat = flatten(others)
        alone = complete(flat, {}, _OBJECTIVE_SECONDS) is None and clamp_is_harmless(flat, None, False)
    except (TimeoutError, InputError):
        return None
    return value if alone else None


def _solution(
    problem: Problem, flat: Flat, given: Partial, seconds: float = _COMPLETION_SECONDS
) -> Solution | None:
    known = {at: domain.min for at, domain in enumerate(flat.domains) if domain.fixed} | flat.contract(given)
    try:
        if len(known) == len(flat.domains) and all(known[at] in d for at, d in enumerate(flat.domains)):
            # Building an engine takes far longer than the check below.
            solution = (
                None if flat.infeasible else solution_of(flat, tuple(known[at] for at in sorted(known)))
            )
        else:
            solution = complete(flat, flat.contract(given), seconds)
    except TimeoutError:
        cause = f"cannot tell: no values were found in {seconds:g} s for the variables left out"
        raise InputError(cause) from None
    if solution is None:
        return None
    merged = [found if value is None else value for value, found in zip(given, flat.expand(solution.values))]
    return None if violation(problem, merged) else solution


def _pinned(problem: Problem, given: Partial) -> Problem:
    """What is left to solve. The constraints on given values alone have been checked."""
    constraints = [c for c in problem.constraints if any(given[v] is None for v in variables_of(c))]
    return replace(problem, variables=list(map(fixed_to, problem.variables, given)), constraints=constraints)


def fixed_to(variable: Variable, value: Value | None) -> Variable:
    if isinstance(value, Domain):
        return replace(variable, domain=value, full=True)
    return variable if value is None else replace(variable, domain=Domain.range(value, value))
