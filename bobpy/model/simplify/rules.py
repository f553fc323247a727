"""How one core constraint is simplified, given the domains. If its name changes, that name's rule is next."""

from collections.abc import Callable

from bobpy.model.catalogue import quotient
from bobpy.model.domain import BOOLEAN, Domain
from bobpy.model.simplify.linear_rules import LINEAR_RULES
from bobpy.model.simplify.store import Ints, Outcome, Store, agree, all_boolean, require, shared

#: The index of a longer element is left for the engines to prune, which they do faster.
_ELEMENT_LIMIT = 1000


def _in_reif(store: Store, variable: int, values: Domain, outcome: int) -> Outcome:
    domain = store.domains[variable]
    inside = domain & values
    if (truth := store.truth(outcome)) is not None:
        store.restrict(variable, values if truth else ~values)
    elif not inside or inside == domain:
        store.assign(outcome, bool(inside))
    elif domain.min == 0 and domain.max == 1:
        return agree(store, variable if inside.min == 1 else ~variable, outcome)
    else:
        return shared(store, "in_reif", variable, inside, outcome)
    return None


def _undecided(store: Store, literals: Ints) -> Ints | None:
    """A disjunction without its false and repeated literals; None if it is sure to be true."""
    domains, distinct = store.domains, dict.fromkeys(literals)
    for literal in tuple(distinct):
        domain = domains[literal if literal >= 0 else ~literal]
        if domain.min == domain.max:
            if (domain.min == 1) == (literal >= 0):
                return None
            del distinct[literal]
        elif literal < 0 and ~literal in distinct:
            return None
    return tuple(distinct)


def _clause(store: Store, literals: Ints) -> Outcome:
    rest = _undecided(store, literals)
    if rest is None or len(rest) > 1:
        return None if rest is None else ("clause", (rest,))
    require(bool(rest))
    store.assign(rest[0], True)
    return None


def _or_reif(store: Store, literals: Ints, outcome: int) -> Outcome:
    truth = store.truth(outcome)
    if truth:
        return "clause", (literals,)
    rest = _undecided(store, literals)
    if not rest:
        store.assign(outcome, rest is None)
    elif truth is False:
        for literal in rest:
            store.assign(literal, False)
    elif len(rest) == 1:
        return agree(store, rest[0], outcome)
    else:
        return shared(store, "or_reif", rest, outcome)
    return None


def _xor(store: Store, literals: Ints) -> Outcome:
    odd: dict[int, None] = {}
    flipped = False
    for literal in literals:
        variable = literal if literal >= 0 else ~literal
        flipped ^= literal < 0
        if (truth := store.truth(variable)) is not None:
            flipped ^= truth
        elif odd.pop(variable, True):
            odd[variable] = None
    if not odd:
        return require(flipped)
    first, *others = odd
    first = ~first if flipped else first
    if not others:
        store.assign(first, True)
        return None
    return agree(store, first, ~others[0]) if len(others) == 1 else ("xor", ((first, *others),))


def _times(store: Store, left: int, right: int, product: int) -> Outcome:
    for factor, other in ((left, right), (right, left)):
        if store.domains[factor].fixed:
            return "lin_eq", ((store.domains[factor].min, -1), (other, product), 0)
    if all_boolean(store, (left, right)):
        store.restrict(product, BOOLEAN)
        return "or_reif", ((~left, ~right), ~product)
    return shared(store, "times", min(left, right), max(left, right), product)


def _function(name: str, compute: Callable[..., int]) -> Callable[..., Outcome]:
    def rule(store: Store, *args: int) -> Outcome:
        operands = [store.domains[variable] for variable in args[:-1]]
        if not all(domain.fixed for domain in operands):
            return shared(store, name, *args)
        store.restrict(args[-1], Domain.of([compute(*(domain.min for domain in operands))]))
        return None

    return rule


def _division(name: str, compute: Callable[[int, int], int]) -> Callable[..., Outcome]:
    general = _function(name, compute)

    def rule(store: Store, dividend: int, divisor: int, result: int) -> Outcome:
        if dividend != divisor:
            return general(store, dividend, divisor, result)
        store.restrict(result, Domain.of([compute(1, 1)]))  # An engine would try every value to see it.
        return None

    return rule


def _extremum(name: str, sign: int) -> Callable[..., Outcome]:
    def rule(store: Store, array: Ints, result: int) -> Outcome:
        spans = {v: sorted((sign * store.domains[v].min, sign * store.domains[v].max)) for v in array}
        leader = max(spans, key=lambda variable: spans[variable][0])
        rivals = tuple(v for v, (_, high) in spans.items() if v == leader or high > spans[leader][0])
        if len(rivals) == 1:
            return "lin_eq", ((1, -1), (leader, result), 0)
        if all_boolean(store, rivals):
            store.restrict(result, BOOLEAN)
            return "or_reif", (rivals, result) if sign > 0 else (tuple([~v for v in rivals]), ~result)
        return shared(store, name, rivals, result)

    return rule


def _element(store: Store, index: int, values: Ints, result: int) -> Outcome:
    indices = store.domains[index]
    if index == result:
        store.restrict(index, Domain.of(at for at in indices if values[at - 1] == at))
        return None
    offered = set().union(*(values[low - 1 : high] for low, high in indices.spans))
    store.restrict(result, Domain.of(offered))
    reached = set(store.domains[store.roots[result]])
    is_test = reached <= {0, 1} or len(reached) == 1
    if len(reached) < len(offered) and (is_test or indices.size <= _ELEMENT_LIMIT):
        store.restrict(index, Domain.of([at for at in indices if values[at - 1] in reached]))
    if len(reached) == 1:
        return None
    if is_test:
        return "in_reif", (index, Domain.of(at for at in store.domains[index] if values[at - 1]), result)
    return shared(store, "element", index, values, result)


def _var_element(store: Store, index: int, array: Ints, result: int) -> Outcome:
    domains = store.domains
    if domains[index].fixed:
        return "lin_eq", ((1, -1), (array[domains[index].min - 1], result), 0)
    if all(domains[array[at - 1]].fixed for at in domains[index]):
        return "element", (index, tuple([domains[v].min if domains[v].fixed else 0 for v in array]), result)
    return shared(store, "var_element", index, array, result)


RULES: dict[str, Callable[..., Outcome]] = {
    **LINEAR_RULES,
    "in_reif": _in_reif,
    "clause": _clause,
    "or_reif": _or_reif,
    "xor": _xor,
    "times": _times,
    "div": _division("div", quotient),
    "mod": _division("mod", lambda dividend, divisor: dividend - divisor * quotient(dividend, divisor)),
    "abs": _function("abs", abs),
    "max": _extremum("max", 1),
    "min": _extremum("min", -1),
    "element": _element,
    "var_element": _var_element,
}
