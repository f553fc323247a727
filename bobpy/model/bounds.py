"""Infers bounds for variables that have none."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from math import gcd, isqrt

from bobpy.model.domain import INFINITY, Domain
from bobpy.model.flat import Flat, scope
from bobpy.model.magnitudes import refuse_overflow
from bobpy.model.problem import Constraint

#: Bounds inside this are left for the engines to tighten, which they do faster.
_MODEST = (1 << 31) - 1
#: Bounds can creep toward each other one step at a time; this ends it.
_UPDATES_PER_VARIABLE = 40

Ints = Sequence[int]
#: Yields (variable, low, high) for what one constraint implies. A bound past INFINITY / 2 means none.
Bounds = Iterator[tuple[int, int, int]]
#: Elimination is cubic, so a larger system goes without.
_EQUATION_LIMIT = 100
#: The key of a row's right-hand side; no variable has it.
_TOTAL = -1

Row = dict[int, int]


def tighten(flat: Flat) -> None:
    """Bound every variable in place, or set `flat.infeasible`. Refuses what would overflow."""
    infer(flat)
    if not flat.infeasible:
        refuse_overflow(flat)


def infer(flat: Flat) -> None:
    """Narrow the domains that are unbounded or very wide as far as the constraints allow."""
    domains = flat.domains
    flat.infeasible = flat.infeasible or not all(domains)
    loose = {variable for variable, domain in enumerate(domains) if max(-domain.min, domain.max) > _MODEST}
    if flat.infeasible or not loose:
        return
    relevant = [c for c in flat.constraints if c.name in _RULES and not loose.isdisjoint(scope(c))]
    _propagate(flat, relevant, loose)
    unbounded = {variable for variable in loose if not domains[variable].bounded}
    if not flat.infeasible and (implied := implied_equations(relevant, unbounded)):
        _propagate(flat, relevant + implied, loose)


def _propagate(flat: Flat, constraints: list[Constraint], loose: set[int]) -> None:
    domains, watchers = flat.domains, defaultdict(list)
    for at, constraint in enumerate(constraints):
        for variable in loose.intersection(scope(constraint)):
            watchers[variable].append(at)
    queue, queued = deque(range(len(constraints))), set(range(len(constraints)))
    updates: Counter[int] = Counter()
    while queue:
        queued.remove(at := queue.popleft())
        for variable, low, high in _RULES[constraints[at].name](domains, *constraints[at].args):
            old = domains[variable]
            low, high = (low if _finite(low) else -INFINITY), (high if _finite(high) else INFINITY)
            if variable not in loose or (low <= old.min and old.max <= high):
                continue
            new = domains[variable] = old & Domain.range(low, high)
            if not new:
                flat.infeasible = True
                return
            updates[variable] += 1
            if updates[variable] <= _UPDATES_PER_VARIABLE or new.bounded != old.bounded:
                queue.extend(other for other in watchers[variable] if other not in queued)
                queued.update(watchers[variable])


def _finite(bound: int) -> bool:
    # The square root keeps a quotient of INFINITY from passing for a real bound.
    return abs(bound) < _ROOT_OF_INFINITY


_ROOT_OF_INFINITY = isqrt(INFINITY)


def _reach(domain: Domain) -> int:
    return max(-domain.min, domain.max)


def _at_most(domains: list[Domain], weights: Ints, variables: Ints, total: int) -> Bounds:
    terms = [
        (weight, v, domains[v].min if weight > 0 else domains[v].max) for weight, v in zip(weights, variables)
    ]
    endless = [term for term in terms if term[0] and not _finite(term[2])]
    slack = total - sum(weight * bound for weight, _, bound in terms if _finite(bound))
    for weight, variable, bound in terms if not endless else endless if len(endless) == 1 else ():
        room = slack if endless else slack + weight * bound
        if weight > 0:
            yield variable, -INFINITY, room // weight
        elif weight < 0:
            yield variable, -(room // -weight), INFINITY


def _equal(domains: list[Domain], weights: Ints, variables: Ints, total: int) -> Bounds:
    yield from _at_most(domains, weights, variables, total)
    yield from _at_most(domains, [-weight for weight in weights], variables, -total)


def _times(domains: list[Domain], left: int, right: int, product: int) -> Bounds:
    a, b = domains[left], domains[right]
    corners = [a.min * b.min, a.min * b.max, a.max * b.min, a.max * b.max]
    yield product, 0 if left == right else min(corners), max(corners)
    reach = _reach(domains[product])
    for factor, other in ((left, b), (right, a)):
        if _finite(reach) and (left == right or 0 not in other or 0 not in domains[product]):
            limit = isqrt(reach) if left == right else reach // max(1, other.min, -other.max)
            yield factor, -limit, limit


def _div(domains: list[Domain], dividend: int, divisor: int, result: int) -> Bounds:
    reach = _reach(domains[dividend])
    yield result, 0 if domains[dividend].min >= 0 and domains[divisor].min >= 0 else -reach, reach
    if 0 not in domains[result]:
        yield divisor, -reach, reach
    reach = (_reach(domains[result]) + 1) * _reach(domains[divisor])
    yield dividend, -reach, reach


def _mod(domains: list[Domain], dividend: int, divisor: int, result: int) -> Bounds:
    reach, source = _reach(domains[divisor]) - 1, domains[dividend]
    yield result, max(-reach, min(source.min, 0)), min(reach, max(source.max, 0))


def _abs(domains: list[Domain], argument: int, result: int) -> Bounds:
    yield result, 0, _reach(domains[argument])
    yield argument, -domains[result].max, domains[result].max


def _max(domains: list[Domain], array: Ints, result: int) -> Bounds:
    yield result, max(domains[v].min for v in array), max(domains[v].max for v in array)
    yield from ((variable, -INFINITY, domains[result].max) for variable in array)


def _min(domains: list[Domain], array: Ints, result: int) -> Bounds:
    yield result, min(domains[v].min for v in array), min(domains[v].max for v in array)
    yield from ((variable, domains[result].min, INFINITY) for variable in array)


def _var_element(domains: list[Domain], index: int, array: Ints, result: int) -> Bounds:
    yield result, min(domains[v].min for v in array), max(domains[v].max for v in array)


def _listed(variables: Ints, values: Ints) -> Bounds:
    return ((variable, min(values, default=1), max(values, default=0)) for variable in variables)


def _successors(_: list[Domain], array: Ints, first: int) -> Bounds:
    return _listed(array, (first, first + len(array) - 1))


def _inverse(
    _: list[Domain], forward: Ints, forward_first: int, backward: Ints, backward_first: int
) -> Bounds:
    yield from _listed(forward, (backward_first, backward_first + len(backward) - 1))
    yield from _listed(backward, (forward_first, forward_first + len(forward) - 1))


def _bin_packing_load(_: list[Domain], loads: Ints, bins: Ints, weights: Ints, first: int) -> Bounds:
    yield from _listed(loads, (sum(min(w, 0) for w in weights), sum(max(w, 0) for w in weights)))
    yield from _listed(bins, (first, first + len(loads) - 1))


_RULES: dict[str, Callable[..., Bounds]] = {
    "lin_eq": _equal,
    "lin_le": _at_most,
    "times": _times,
    "div": _div,
    "mod": _mod,
    "abs": _abs,
    "max": _max,
    "min": _min,
    "element": lambda _, index, values, result: _listed([result], values),
    "var_element": _var_element,
    "table": lambda _, variables, cells: _listed(variables, cells),
    "regular": lambda _, word, states, symbols, *rest: _listed(word, (1, symbols)),
    "circuit": _successors,
    "subcircuit": _successors,
    "inverse": _inverse,
    "count": lambda _, array, wanted, count: _listed([count], (0, len(array))),
    "global_cardinality": lambda _, array, cover, counts: _listed(counts, (0, len(array))),
    "bin_packing_load": _bin_packing_load,
}


def implied_equations(constraints: list[Constraint], unbounded: set[int]) -> list[Constraint]:
    """Combinations of the linear equations, each with as few of the unbounded variables as possible."""
    rows = [_row(*c.args) for c in constraints if c.name == "lin_eq" and not unbounded.isdisjoint(c.args[1])]
    if not 2 <= len(rows) <= _EQUATION_LIMIT:
        return []
    for at in range(len(rows)):
        pivot = min(unbounded.intersection(rows[at]), default=None)
        if pivot is not None:
            rows = [row if other == at else _without(row, rows[at], pivot) for other, row in enumerate(rows)]
    totals = [row.pop(_TOTAL, 0) for row in rows]
    return [
        # The contradiction 0 = total is written as an empty table, which bounds propagation refutes.
        Constraint("lin_eq", (tuple(row.values()), tuple(row), total))
        if row
        else Constraint("table", ((min(unbounded),), ()))
        for row, total in zip(rows, totals)
        if row or total
    ]


def _row(weights: tuple[int, ...], variables: tuple[int, ...], total: int) -> Row:
    row = {_TOTAL: total}
    for weight, variable in zip(weights, variables):
        row[variable] = row.get(variable, 0) + weight
    return {key: weight for key, weight in row.items() if weight}


def _without(row: Row, source: Row, pivot: int) -> Row:
    if pivot not in row:
        return row
    combined = {
        key: row.get(key, 0) * source[pivot] - source.get(key, 0) * row[pivot] for key in row | source
    }
    divisor = gcd(*combined.values())
    return {key: weight // divisor for key, weight in combined.items() if weight}
