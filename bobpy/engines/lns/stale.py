"""Mends an initial answer that was made for other data."""

from collections.abc import Iterator, Mapping
from math import inf

from bobpy.engines.lns.context import Context
from bobpy.engines.lns.neighbourhoods import pool_of
from bobpy.engines.lns.solvers import TreeSolver
from bobpy.engines.lns.tuning import FEW_VALUES, MENDING_FAILURES, MENDING_SECONDS, MOST_MENDINGS


def mend(context: Context, tree: TreeSolver) -> Iterator[None]:
    """Offer the solutions of a few dives that follow the answer. One that is still valid may have slack."""
    flat = context.flat
    given = flat.hints or (dict(enumerate(context.current.values)) if context.current else {})
    given = {variable: given[variable] for variable in pool_of(flat) if variable in given}
    deadline = inf
    for _, wanted in zip(range(MOST_MENDINGS), _ways(context, given)):
        if values := tree.approach(wanted, MENDING_FAILURES):
            context.offer(values)
        yield
        deadline = min(deadline, context.now() + MENDING_SECONDS)  # The first dive also builds the engine.
        if context.now() >= deadline:
            return


def _ways(context: Context, given: Mapping[int, int]) -> Iterator[dict[int, int]]:
    """Choices come before times and amounts, which keep their order, as the tasks of a schedule should."""
    domains = context.flat.domains
    choices = [variable for variable in given if domains[variable].size <= FEW_VALUES]
    times = sorted(given.keys() - choices, key=lambda variable: (given[variable], variable))
    while given:
        # What was taken comes before what was left, so that propagation can take what is now missing.
        choices.sort(key=lambda variable: given[variable] == domains[variable].min)
        chosen = {variable: given[variable] for variable in choices}
        if times:
            yield chosen | {variable: domains[variable].min for variable in times}
        if not context.flat.hints:
            return
        yield chosen | {variable: given[variable] for variable in times}
        context.random.shuffle(choices)
        spread = (given[times[-1]] - given[times[0]]) / len(times) if times else 0
        times.sort(key=lambda variable: given[variable] + context.random.gauss(0, spread))
