"""Restates the constraints that are annotated `domain`, so that they remove values between the bounds too.

OR-Tools' sums look only at bounds, and it has no domain-consistent `all_different`.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain, compress
from math import prod

from bobpy.engines.dfs.definitions import Equation
from bobpy.engines.dfs.space import HOLED
from bobpy.engines.dfs.tuning import TRIES_EACH, TRIES_IN_ALL
from bobpy.model.builder import Builder
from bobpy.model.domain import Domain
from bobpy.model.flat import DOMAIN_NOTE, Flat, uses_of

#: A variable, and its value in each row of a table.
Column = tuple[int, list[int]]
#: The constant arrays that are read at one index, each with the variable that gets its entry.
Lookups = list[tuple[Sequence[int], int]]


def with_domain_consistency(flat: Flat, kept: Collection[int]) -> tuple[Flat, dict[int, Equation]]:
    """A copy with the same solutions, or `flat` itself if no constraint asks for it.

    MiniZinc writes `a[x, y]` as an equation for an index, and an element. These become one table without the
    index, which has many more values than x or y. Such an index is not one of `kept`. It is fixed in the
    copy, and returned with its equation.
    """
    if flat.infeasible or not any(DOMAIN_NOTE in constraint.notes for constraint in flat.constraints):
        return flat, {}
    copy = replace(flat, domains=list(flat.domains), constraints=[])
    builder, tries_left, indices, dropped = Builder(copy), TRIES_IN_ALL, _private_indices(flat, kept), {}
    for constraint in flat.constraints:
        name, args, defined, builder.line, notes = constraint
        if DOMAIN_NOTE in notes and name == "all_different":
            _place_every_value(builder, *args)
        elif DOMAIN_NOTE in notes and name == "lin_eq" and _fits_table(flat.domains, args[1]):
            tries = prod(sorted(flat.domains[variable].size for variable in args[1])[:-1])
            if tries <= min(TRIES_EACH, tries_left):
                tries_left -= tries
                columns = _solutions(flat.domains, *args)
                if defined in indices and defined in args[1]:
                    dropped[defined] = Equation(args[0], args[1], args[2], defined)
                    columns = _looked_up(columns, defined, indices[defined])
                variables, values = zip(*columns)
                builder.post("table", variables, tuple(chain.from_iterable(zip(*values))))
                continue
        copy.constraints.append(constraint)
    copy.constraints = [c for c in copy.constraints if c.name != "element" or c.args[0] not in dropped]
    for index in dropped:
        copy.domains[index] = Domain.of([flat.domains[index].min])
    return copy, dropped


def _private_indices(flat: Flat, kept: Collection[int]) -> dict[int, Lookups]:
    """The indices of elements that stand in only one other constraint."""
    lookups: dict[int, Lookups] = {}
    for name, args, *_ in flat.constraints:
        if name == "element" and args[0] not in kept and _is_narrow(flat.domains[args[2]]):
            lookups.setdefault(args[0], []).append((args[1], args[2]))
    uses = uses_of(flat.constraints if lookups else ())
    results = {result for found in lookups.values() for _, result in found}
    return {i: found for i, found in lookups.items() if uses[i] == len(found) + 1 and i not in results}


def _is_narrow(domain: Domain) -> bool:
    return domain.max - domain.min <= HOLED


def _fits_table(domains: Sequence[Domain], variables: Sequence[int]) -> bool:
    """Bounds say all that there is to say of booleans, and a wide domain takes no holes."""
    widths = [domains[variable].max - domains[variable].min for variable in variables]
    return 1 < max(widths) <= HOLED


def _solutions(
    domains: Sequence[Domain], weights: Sequence[int], variables: Sequence[int], total: int
) -> list[Column]:
    terms = sorted(zip(weights, variables), key=lambda term: domains[term[1]].size)
    *tried, (last_weight, last) = terms
    completing = {last_weight * value: value for value in domains[last]}
    rests, columns = [total], list[list[int]]()
    for weight, variable in tried:
        values = list(domains[variable])
        columns = [[cell for cell in column for _ in values] for column in columns] + [values * len(rests)]
        rests = [rest - weight * value for rest in rests for value in values]
    fits = list(map(completing.__contains__, rests))
    columns = [list(compress(column, fits)) for column in columns]
    columns.append(list(map(completing.__getitem__, compress(rests, fits))))
    return [(variable, column) for (_, variable), column in zip(terms, columns)]


def _looked_up(columns: list[Column], index: int, lookups: Lookups) -> list[Column]:
    """The index's column gives way to one for each array."""
    places = dict(columns)[index]
    entries = [(result, [array[place - 1] for place in places]) for array, result in lookups]
    return [column for column in columns if column[0] != index] + entries


def _place_every_value(builder: Builder, variables: Sequence[int]) -> None:
    """In a permutation, a value that only one variable can still take is that variable's."""
    count = len(variables)
    values = Domain.covering(span for variable in variables for span in builder.domains[variable].spans)
    if count > 2 and values.size == count == values.max - values.min + 1:
        places = tuple(builder.variable(Domain.range(1, count)) for _ in variables)
        builder.post("inverse", tuple(variables), 1, places, values.min)
