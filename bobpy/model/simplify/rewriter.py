"""Applies the rules to every constraint until none changes, then renumbers the variables that are left."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bobpy.model.domain import Domain
from bobpy.model.flat import SIGNATURES, Flat, Image, scope
from bobpy.model.problem import Constraint
from bobpy.model.simplify.rules import RULES
from bobpy.model.simplify.store import Contradiction, Store

#: Longer constraints wait until the short ones have settled, so that they are rewritten few times.
_SHORT = 8


def rewrite(flat: Flat) -> Flat:
    store = Store(flat.domains)
    try:
        if not all(flat.domains):
            raise Contradiction
        constraints = _settle(store, flat.constraints)
    except Contradiction:
        return Flat(infeasible=True)
    return _renumbered(flat, store, constraints)


def _settle(store: Store, written: list[Constraint]) -> list[Constraint]:
    # Most equalities are from bool2int. Merging them first saves a second visit to everything else.
    live: list[Constraint | None] = []
    for constraint in written:
        if constraint.name == "lin_eq" and constraint.args[0] == (1, -1) and constraint.args[2] == 0:
            store.merge(*constraint.args[1])
        else:
            live.append(constraint)
    store.changed.clear()
    watchers: list[list[int]] = [[] for _ in store.domains]
    short, long = deque(range(len(live))), deque[int]()
    sizes, queued = [-1] * len(live), [True] * len(live)
    while short or long:
        at = (short or long).popleft()
        queued[at] = False
        current = live[at]
        if current is None:
            continue
        current = live[at] = _simplified(store, current)
        if current is not None and sizes[at] < 0:
            variables = list(scope(current))
            sizes[at] = len(variables)
            for variable in variables:
                watchers[variable].append(at)
        while store.changed:
            variable = store.changed.pop()
            for watcher in watchers[variable]:
                if not queued[watcher]:
                    queued[watcher] = True
                    (short if sizes[watcher] <= _SHORT else long).append(watcher)
            if (root := store.roots[variable]) != variable:
                watchers[root] += watchers[variable]
                watchers[variable] = []
        while store.added:
            short.append(len(live))
            live.append(Constraint(*store.added.pop(), None, current.line if current else 0))
            sizes.append(-1)
            queued.append(True)
    return [constraint for constraint in live if constraint is not None]


def _simplified(store: Store, constraint: Constraint) -> Constraint | None:
    name, args = constraint.name, _renamed(constraint, store.roots)
    while name in RULES:
        outcome = RULES[name](store, *args)
        if outcome is None:
            return None
        previous, (name, args) = name, outcome
        if name == previous:
            break
    return Constraint(name, args, *constraint[2:])


def _renamed(constraint: Constraint, names: list[int]) -> tuple[Any, ...]:
    args = []
    for letter, argument in zip(SIGNATURES[constraint.name], constraint.args):
        if letter == "I":
            argument = tuple([names[variable] for variable in argument])
        elif letter == "L":
            argument = tuple([names[v] if v >= 0 else ~names[~v] for v in argument])
        elif letter in "il":
            argument = names[argument] if argument >= 0 else ~names[~argument]
        args.append(argument)
    return tuple(args)


def _renumbered(flat: Flat, store: Store, constraints: list[Constraint]) -> Flat:
    """Merged variables become one, and so do all those fixed to one value."""
    numbers: dict[object, int] = {}
    domains: list[Domain] = []
    names: list[int] = []
    for root in store.roots:
        domain = store.domains[root]
        key = (domain.min,) if domain.min == domain.max else root
        if key not in numbers:
            numbers[key] = len(domains)
            domains.append(domain)
        names.append(numbers[key])

    def unfixed(variables: Iterable[int]) -> tuple[int, ...]:
        return tuple(v for v in dict.fromkeys(names[old] for old in variables) if not domains[v].fixed)

    def image(old: Image) -> Image:
        return names[old] if isinstance(old, int) else (old[0], tuple((m, names[b]) for m, b in old[1]))

    distinct: dict[tuple[str, tuple[Any, ...]], Constraint] = {}
    for c in constraints:
        args = _renamed(c, names)
        defines = None if c.defines is None else names[c.defines]
        distinct.setdefault((c.name, args), Constraint(c.name, args, defines, c.line, c.notes))
    phases = [phase._replace(variables=unfixed(phase.variables)) for phase in flat.phases]
    shown = unfixed(flat.shown)
    return replace(
        flat,
        domains=domains,
        constraints=list(distinct.values()),
        cost=None if flat.cost is None else names[flat.cost],
        phases=[phase for phase in phases if phase.variables],
        hints={names[v]: value for v, value in flat.hints.items() if value in domains[names[v]]},
        decisions=unfixed(flat.decisions),
        shown=shown,
        incidental=shown[len(unfixed(flat.distinguishing)) :],
        images=[image(old) for old in flat.images],
    )
