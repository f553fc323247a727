"""Restates the constraints that are annotated `domain`, so that they remove values between the bounds too.

OR-Tools' sums look only at bounds, and it has no domain-consistent `all_different`.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from math import prod

from bobpy.engines.dfs.space import HOLED
from bobpy.engines.dfs.tuning import TRIES_EACH, TRIES_IN_ALL
from bobpy.model.builder import Builder
from bobpy.model.domain import Domain
from bobpy.model.flat import DOMAIN_NOTE, Flat


def with_domain_consistency(flat: Flat) -> Flat:
    """A copy with the same solutions, or `flat` itself if no constraint asks for it."""
    if flat.infeasible or not any(DOMAIN_NOTE in constraint.notes for constraint in flat.constraints):
        return flat
    copy = replace(flat, domains=list(flat.domains), constraints=[])
    builder, tries_left = Builder(copy), TRIES_IN_ALL
    for constraint in flat.constraints:
        name, args, _, builder.line, notes = constraint
        if DOMAIN_NOTE in notes and name == "all_different":
            _place_every_value(builder, *args)
        elif DOMAIN_NOTE in notes and name == "lin_eq" and _fits_table(flat.domains, args[1]):
            tries = prod(sorted(flat.domains[variable].size for variable in args[1])[:-1])
            if tries <= min(TRIES_EACH, tries_left):
                tries_left -= tries
                _tabulate(builder, *args)
                continue
        copy.constraints.append(constraint)
    return copy


def _fits_table(domains: Sequence[Domain], variables: Sequence[int]) -> bool:
    """Bounds say all that there is to say of booleans, and a wide domain takes no holes."""
    widths = [domains[variable].max - domains[variable].min for variable in variables]
    return 1 < max(widths) <= HOLED


def _tabulate(builder: Builder, weights: Sequence[int], variables: Sequence[int], total: int) -> None:
    domains = builder.domains
    terms = sorted(zip(weights, variables), key=lambda term: domains[term[1]].size)
    *tried, (last_weight, last) = terms
    allowed, cells = set(domains[last]), list[int]()
    for row in product(*(domains[variable] for _, variable in tried)):
        rest = total - sum([weight * value for (weight, _), value in zip(tried, row)])
        if rest % last_weight == 0 and rest // last_weight in allowed:
            cells += (*row, rest // last_weight)
    builder.post("table", tuple(variable for _, variable in terms), tuple(cells))


def _place_every_value(builder: Builder, variables: Sequence[int]) -> None:
    """In a permutation, a value that only one variable can still take is that variable's."""
    count = len(variables)
    values = Domain.covering(span for variable in variables for span in builder.domains[variable].spans)
    if count > 2 and values.size == count == values.max - values.min + 1:
        places = tuple(builder.variable(Domain.range(1, count)) for _ in variables)
        builder.post("inverse", tuple(variables), 1, places, values.min)
