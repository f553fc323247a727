"""Variables that no constraint bounds are clamped, and a search within the clamp proves less."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from math import gcd

from bobpy.errors import InputError
from bobpy.model.bounds import infer
from bobpy.model.domain import INFINITY, INTEGERS, Domain
from bobpy.model.flat import Flat, scope
from bobpy.model.magnitudes import refuse_overflow
from bobpy.model.problem import Problem

#: How far a clamped variable may go. The first under which nothing overflows is taken.
_REACHES = ((1 << 31) - 1, 1 << 24, 1 << 16)
#: An engine steps through a narrower domain in a millisecond or so.
_WIDE = 1 << 14
#: An inequality with more wide variables is left out, as each pair of them makes an edge.
_MOST_WIDE = 4
#: The search gives up after this many steps for each edge, so it takes linear time.
_EFFORT = 50

#: A variable and its weight.
Term = tuple[int, int]
#: graph[a] has (b, c) for each b <= a + c.
Graph = dict[Term, list[tuple[Term, int]]]
Inequality = tuple[Sequence[int], Sequence[int], int]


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


def has_impossible_cycle(flat: Flat) -> bool:
    """Finds cycles of inequalities that no values satisfy, such as x < y and y < x.

    An engine refutes one by moving the bounds a step at a time, which over wide domains takes minutes. Here
    each inequality is read as `term <= term + constant`, where a term is a weight times a wide variable. A
    cycle of those whose constants add up to less than 0 is a contradiction.
    """
    wide = {variable for variable, domain in enumerate(flat.domains) if domain.max - domain.min > _WIDE}
    if len(wide) < 2:
        return False
    graph: Graph = defaultdict(list)
    for inequality in _inequalities(flat):
        for source, target, constant in _edges(flat.domains, wide, *inequality):
            graph[source].append((target, constant))
    return _has_negative_cycle(dict(graph))


def _inequalities(flat: Flat) -> Iterator[Inequality]:
    for name, args, *_ in flat.constraints:
        if name in ("lin_le", "lin_eq"):
            yield args
        if name == "lin_eq":
            yield [-weight for weight in args[0]], args[1], -args[2]
        elif name in ("max", "min"):
            yield from (((1, -1) if name == "max" else (-1, 1), (entry, args[1]), 0) for entry in args[0])
        elif name == "abs":
            yield from (((sign, -1), args, 0) for sign in (1, -1))


def _edges(
    domains: Sequence[Domain], wide: set[int], weights: Sequence[int], variables: Sequence[int], total: int
) -> Iterator[tuple[Term, Term, int]]:
    """For each pair of wide variables, with all the other terms at their least."""
    places = [at for at, variable in enumerate(variables) if variable in wide and weights[at]]
    if not 2 <= len(places) <= _MOST_WIDE:
        return
    # An endless domain gives a sum so low that its edges are on no negative cycle.
    least = [w * (domains[v].min if w > 0 else domains[v].max) for w, v in zip(weights, variables)]
    slack = total - sum(least)
    for i, j in permutations(places, 2):
        unit = gcd(weights[i], weights[j])
        room = (slack + least[i] + least[j]) // unit
        yield (variables[j], -weights[j] // unit), (variables[i], weights[i] // unit), room


def _has_negative_cycle(graph: Graph) -> bool:
    """Bellman-Ford with Tarjan's subtree disassembly, which sees a cycle as soon as it closes."""
    distances: dict[Term, int] = defaultdict(int)
    parents: dict[Term, Term] = {}
    children: dict[Term, set[Term]] = defaultdict(set)
    queue, waiting = deque(graph), set(graph)
    effort = _EFFORT * sum(map(len, graph.values()))
    while queue and effort > 0:
        if (source := queue.popleft()) not in waiting:
            continue
        waiting.remove(source)
        for target, constant in graph.get(source, ()):
            effort -= 1
            if distances[source] + constant >= distances[target]:
                continue
            outdated = [target]
            for term in outdated:
                if term == source:
                    return True
                outdated += children.pop(term, ())
                waiting.discard(term)
            if target in parents:
                children[parents[target]].discard(target)
            distances[target], parents[target] = distances[source] + constant, source
            children[source].add(target)
            waiting.add(target)
            queue.append(target)
    return False
