"""Variables that no constraint bounds are clamped, and a search within the clamp proves less."""

from dataclasses import replace

from bobpy.errors import InputError
from bobpy.model.bounds import infer
from bobpy.model.domain import INFINITY, INTEGERS, Domain
from bobpy.model.flat import Flat, scope
from bobpy.model.magnitudes import refuse_overflow
from bobpy.model.problem import Problem
from bobpy.model.simplify.cycles import has_impossible_cycle

#: How far a clamped variable may go. The first under which nothing overflows is taken.
_REACHES = ((1 << 31) - 1, 1 << 24, 1 << 16)


def bound_all(flat: Flat, problem: Problem) -> None:
    infer(flat)
    flat.infeasible = flat.infeasible or has_impossible_cycle(flat)
    if flat.infeasible:
        return
    unbounded = [variable for variable, domain in enumerate(flat.domains) if not domain.bounded]
    if not unbounded:
        return refuse_overflow(flat)
    names = {image: variable.name for image, variable in zip(flat.images, problem.variables)}
    flat.clamped = tuple(names[variable] for variable in unbounded if variable in names) or ("a term",)
    flat.unclamped = tuple(flat.domains)
    for reach in _REACHES:
        flat.domains = list(flat.unclamped)
        # The decisions go first, so that what is computed from them gets the room that it needs.
        for group in (flat.decisions, unbounded):
            for variable in group:
                flat.domains[variable] = _clamp(flat.domains[variable], reach)
            infer(flat)
        try:
            return None if flat.infeasible else refuse_overflow(flat)
        except InputError:
            if reach == _REACHES[-1]:
                raise


def clamp_is_harmless(flat: Flat, best_cost: int | None, wants_all: bool) -> bool:
    """Whether a complete search of `flat` also rules out (better) solutions beyond the clamps."""
    if not flat.clamped:
        return True
    # A variable that was added after the clamping got its domain from clamped ones.
    added = [INTEGERS] * (len(flat.domains) - len(flat.unclamped))
    whole = replace(flat, domains=[*flat.unclamped, *added], infeasible=False)
    if flat.cost is not None and best_cost is not None:
        whole.domains[flat.cost] &= Domain.range(-INFINITY, best_cost - 1)
    infer(whole)
    if whole.infeasible or has_impossible_cycle(whole):
        return True
    matter = {variable for constraint in flat.constraints for variable in scope(constraint)}
    matter.update(flat.shown if wants_all else (), () if flat.cost is None else (flat.cost,))
    return not any(
        whole.domains[variable] - flat.domains[variable]
        for variable in matter
        if variable < len(flat.unclamped)
    )


def _clamp(domain: Domain, reach: int) -> Domain:
    if domain.bounded or not domain:
        return domain
    low = domain.min if domain.min > -INFINITY else min(domain.spans[0][1], 0) - reach
    high = domain.max if domain.max < INFINITY else max(domain.spans[-1][0], 0) + reach
    return domain & Domain.range(low, high)
