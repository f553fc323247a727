"""Replaces the global constraints that an engine cannot post by core constraints."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from bobpy.model.bounds import tighten
from bobpy.model.builder import Builder
from bobpy.model.domain import Domain
from bobpy.model.flat import Flat
from bobpy.model.globals import GLOBALS
from bobpy.model.problem import Constraint


class Native(NamedTuple):
    """How an engine posts a global constraint with a propagator of its own."""

    #: Takes the engine's own helper and then the arguments. An engine may go by the name instead.
    post: Callable[..., object] = NotImplemented
    #: Takes the domains and then the arguments, and says whether that propagator is right and safe for
    #: them. A yes must stay true when the domains narrow. After a no, the constraint is decomposed.
    accepts: Callable[..., bool] = lambda *_: True


def decompose(flat: Flat, native: Mapping[str, Native]) -> Flat:
    """A copy with only the globals that the engine declares and accepts, or `flat` itself if that is all."""
    if flat.infeasible:
        return flat
    copy = replace(flat, domains=list(flat.domains), constraints=[])
    builder = _WatchfulBuilder(copy)
    waiting = flat.constraints[::-1]
    changed = False
    while waiting:
        constraint = waiting.pop()
        if constraint.name not in GLOBALS or is_native(constraint, copy.domains, native):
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


def is_native(constraint: Constraint, domains: Sequence[Domain], native: Mapping[str, Native]) -> bool:
    return constraint.name in native and native[constraint.name].accepts(domains, *constraint.args)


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
