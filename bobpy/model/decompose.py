"""Replaces the global constraints that an engine cannot post by core constraints."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from bobpy.model.bounds import tighten
from bobpy.model.builder import Builder
from bobpy.model.domain import Domain
from bobpy.model.flat import Flat
from bobpy.model.globals import GLOBALS
from bobpy.model.problem import Constraint


def decompose(flat: Flat, keep: Callable[[Constraint, Sequence[Domain]], bool]) -> Flat:
    """A copy without the globals that `keep` declines, or `flat` itself if it declines none.

    Domains may narrow after `keep` has seen them, so what it accepts must stay acceptable then.
    """
    if flat.infeasible:
        return flat
    copy = replace(flat, domains=list(flat.domains), constraints=[])
    builder = _WatchfulBuilder(copy)
    waiting = flat.constraints[::-1]
    changed = False
    while waiting:
        constraint = waiting.pop()
        if constraint.name not in GLOBALS or keep(constraint, copy.domains):
            copy.constraints.append(constraint)
            continue
        changed, builder.line, posted = True, constraint.line, len(copy.constraints)
        try:
            GLOBALS[constraint.name].decompose(builder, *constraint.args)
        except _Infeasible:
            copy.infeasible = True
            return copy
        waiting += reversed(copy.constraints[posted:])
        del copy.constraints[posted:]
    if not changed:
        return flat
    tighten(copy)
    return copy


class _Infeasible(Exception):
    pass


class _WatchfulBuilder(Builder):
    """Stops at the first contradiction, so that no rule meets an empty domain."""

    def restrict(self, variable: int, allowed: Domain) -> None:
        super().restrict(variable, allowed)
        if not self.domains[variable]:
            raise _Infeasible

    def clause(self, *literals: int) -> None:
        if not literals:
            raise _Infeasible
        super().clause(*literals)
