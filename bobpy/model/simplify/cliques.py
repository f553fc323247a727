"""Finds `all_different` constraints that reached us as separate disequalities."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from bobpy.model.builder import Builder
from bobpy.model.domain import Domain
from bobpy.model.flat import MAGNITUDE_LIMIT, Flat

_SMALLEST_CLIQUE = 3
#: Both searches give up after this many steps for each disequality, so they take linear time.
_EFFORT = 60
#: In place of a position, for an edge that needs no constraint.
_IMPLIED = -1
#: A variable or a gap of this size could overflow in a difference or a shifted copy.
_LARGE = MAGNITUDE_LIMIT // 16

#: A linear expression as sorted (variable, weight) pairs.
Form = tuple[tuple[int, int], ...]
#: A variable plus a constant. A negative number ~n stands for the nth difference that has no name yet.
Member = tuple[int, int]
#: (position, a, b, gap): the constraint at that position says a != b + gap.
Edge = tuple[int, int, int, int]
#: graph[a][b][gap] is the position of a constraint that says a != b + gap.
Graph = defaultdict[int, dict[int, dict[int, int]]]


def gather_cliques(flat: Flat) -> None:
    short = [at for at, c in enumerate(flat.constraints) if c.name == "lin_ne" and len(c.args[0]) <= 4]
    positions = list({_canonical(*flat.constraints[at].args): at for at in short}.values())
    graph: Graph = defaultdict(dict)
    differences = _differences_in(flat, positions)
    for at, a, b, gap in _edges(flat, positions, differences):
        graph[a].setdefault(b, {})[gap] = graph[b].setdefault(a, {})[-gap] = at
    covered = {_IMPLIED, *set(short).difference(positions)}
    builder, named = Builder(flat), dict[Member, int]()

    def variable_for(node: int, gap: int) -> int:
        if node >= 0 and not gap:
            return node
        if (node, gap) not in named:
            if gap:
                variable = variable_for(node, 0)
                spans = tuple((low + gap, high + gap) for low, high in flat.domains[variable].spans)
                named[node, gap] = builder.sum([(1, variable)], gap, Domain(spans))
            else:
                named[node, gap] = _difference(builder, *differences[~node])
        return named[node, gap]

    for clique in _cliques(graph, covered, _EFFORT * len(positions)):
        if any((v >= 0 and _is_large(flat.domains[v])) or abs(gap) >= _LARGE for v, gap in clique):
            continue
        builder.post("all_different", tuple(variable_for(*member) for member in clique))
        covered.update(graph[a][b][j - i] for n, (a, i) in enumerate(clique) for b, j in clique[:n])
    flat.constraints = [c for at, c in enumerate(flat.constraints) if at not in covered]


def _is_large(domain: Domain) -> bool:
    return max(-domain.min, domain.max) >= _LARGE


def _differences_in(flat: Flat, positions: list[int]) -> list[tuple[int, int]]:
    """(a, b) for each b - a in a disequality of four terms. One that joins a clique gets a variable."""
    pairs: list[tuple[int, int]] = []
    for at in positions:
        weights, variables, _ = flat.constraints[at].args
        if len(weights) < 4:  # Most have two terms.
            continue
        if sorted(weights) == [-1, -1, 1, 1] and not any(_is_large(flat.domains[v]) for v in variables):
            terms = sorted(zip(variables, weights))
            pairs += [(a, b) for (a, one), (b, other) in combinations(terms, 2) if one != other]
    return list(dict.fromkeys(pairs))


def _difference(builder: Builder, subtracted: int, added: int) -> int:
    low, high = builder.domains[subtracted], builder.domains[added]
    bounds = Domain.range(high.min - low.max, high.max - low.min)
    result = builder.sum([(1, added), (-1, subtracted)], 0, bounds)
    builder.flat.constraints[-1] = builder.flat.constraints[-1]._replace(defines=result)
    return result


def _canonical(weights: tuple[int, ...], variables: tuple[int, ...], total: int) -> tuple[Form, int]:
    sign = 1 if weights[variables.index(min(variables))] > 0 else -1
    return tuple(sorted(zip(variables, [sign * weight for weight in weights]))), sign * total


def _edges(flat: Flat, positions: list[int], differences: list[tuple[int, int]]) -> Iterator[Edge]:
    """Each way to read a disequality as a != b + gap."""
    constraints = flat.constraints
    for at in positions:
        weights, variables, total = constraints[at].args
        if weights in ((1, -1), (-1, 1)):
            a, b = variables[:: weights[0]]
            yield at, a, b, total
    if any(len(constraints[at].args[0]) > 2 for at in positions):
        yield from _edges_through_sums(flat, positions, differences)


def _edges_through_sums(
    flat: Flat, positions: list[int], differences: list[tuple[int, int]]
) -> Iterator[Edge]:
    """MiniZinc writes a != b with the definitions of a and b substituted. This puts the names back."""
    constraints, named = flat.constraints, dict[Form, Member]()
    for name, args, defined, *_ in constraints:
        if name == "lin_eq" and len(args[0]) == 3 and defined is not None and defined in args[1]:
            own = args[0][args[1].index(defined)]
            if abs(own) == 1:
                form = tuple(
                    sorted((v, -own * weight) for weight, v in zip(args[0], args[1]) if v != defined)
                )
                named[form] = defined, -own * args[2]  # The form equals this variable plus this constant.
    for number, (a, b) in enumerate(differences):
        if ((a, 1), (b, -1)) not in named:
            named.setdefault(((a, -1), (b, 1)), (~number, 0))
    named.update({((v, 1),): (v, 0) for at in positions for v in constraints[at].args[1]})
    containing = defaultdict(list)
    for form in named:
        for variable, _ in form:
            containing[variable].append(form)
    # A disequality over one variable has become a hole in its domain, but a clique still needs that edge.
    holes = [(_IMPLIED, ((1,), (v,), 0)) for v in containing if 0 not in flat.domains[v]]
    for at, (weights, variables, total) in holes + [(at, constraints[at].args) for at in positions]:
        for form in containing[variables[0]][:_EFFORT]:
            for sign in (1, -1):
                rest = dict(form)
                for weight, variable in zip(weights, variables):
                    rest[variable] = rest.get(variable, 0) - sign * weight
                other = named.get(tuple(sorted(term for term in rest.items() if term[1])))
                if other is not None and other[0] != named[form][0]:
                    yield at, named[form][0], other[0], sign * total + other[1] - named[form][1]


def _cliques(graph: Graph, covered: set[int], effort: int) -> Iterator[list[Member]]:
    """Grow a clique greedily from each edge that the caller has not yet marked as covered."""

    def beside(member: Member, candidates: list[Member]) -> list[Member]:
        nonlocal effort
        effort -= len(candidates)
        gaps, shift = graph[member[0]], member[1]
        return [other for other in candidates if other[1] - shift in gaps.get(other[0], ())]

    for first, neighbours in graph.items():
        around = [(variable, gap) for variable, gaps in neighbours.items() for gap in gaps]
        for second in around:
            if effort < 0:
                return
            if neighbours[second[0]][second[1]] in covered:
                continue
            clique, candidates = [(first, 0), second], beside(second, around)
            while candidates:
                # An edge often lies in several cliques, and the third member settles which one this is.
                rivals = candidates[: 8 if len(clique) == 2 else 1]
                options = [(beside(rival, candidates), rival) for rival in rivals]
                candidates, chosen = max(options, key=lambda option: len(option[0]))
                clique.append(chosen)
            if len(clique) >= _SMALLEST_CLIQUE:
                yield clique
