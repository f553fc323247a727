"""A problem as the engines see it: integer variables only, all bounded, and few kinds of constraint.

A boolean is a variable within 0..1. A *literal* is such a variable `v`, or `~v` for its negation.
The signatures use the catalogue's letters, and `l` and `L` for a literal and an array of them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bobpy.model.domain import Domain
from bobpy.model.globals import GLOBALS
from bobpy.model.problem import Annotation, Constraint, Value

#: No value, sum or product in a `Flat` reaches this size, so 64-bit engines cannot overflow.
MAGNITUDE_LIMIT = 1 << 62

#: The one annotation that a flat constraint keeps in its `notes`: it asks for domain consistency.
DOMAIN_NOTE = "domain"

#: Every engine posts these. Where the last argument is a result, the others determine it.
CORE: dict[str, str] = {
    "lin_eq": "NIn",  # weights, variables, right-hand side
    "lin_ne": "NIn",
    "lin_le": "NIn",
    "lin_eq_reif": "NInl",
    "lin_le_reif": "NInl",
    "in_reif": "idl",
    "clause": "L",
    "or_reif": "Ll",
    "xor": "L",  # an odd number are true
    "times": "iii",
    "div": "iii",  # rounds toward zero; the divisor's domain has no 0
    "mod": "iii",  # has the sign of the dividend; the divisor's domain has no 0
    "abs": "ii",
    "max": "Ii",  # never empty
    "min": "Ii",
    "element": "iNi",  # the index's domain is within 1..length
    "var_element": "iIi",
}

#: A global keeps the name, arguments and meaning that it has in the catalogue.
SIGNATURES: dict[str, str] = CORE | {name: entry.signature for name, entry in GLOBALS.items()}


class Phase(NamedTuple):
    """Branch on `variables` until all are fixed. The rules have FlatZinc's names."""

    variables: tuple[int, ...]
    variable_rule: str = "input_order"
    value_rule: str = "indomain_min"


class Restarts(NamedTuple):
    """A restart annotation: `kind` is constant, linear, geometric or luby; `scale` is in failures."""

    kind: str
    scale: int
    base: float = 1.0


#: Where a written variable went: a variable, or for a set the members it is sure to have and a
#: (member, boolean) pair for each of the others.
Image = int | tuple[Domain, tuple[tuple[int, int], ...]]


@dataclass
class Flat:
    """Domains and core constraints, with the way back to the `Problem` that they came from."""

    domains: list[Domain] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    #: The variable to minimise: the objective, or its negative. None for a satisfaction problem.
    cost: int | None = None
    #: The problem's own search annotation.
    phases: list[Phase] = field(default_factory=list)
    restarts: Restarts | None = None
    #: Values to try first, from `warm_start`.
    hints: dict[int, int] = field(default_factory=dict)
    #: The unfixed variables that the author did not mark as defined by a constraint, in written order.
    decisions: tuple[int, ...] = ()
    #: The variables behind the outputs,
    shown: tuple[int, ...] = ()
    #: of which these are the last, and do not tell two solutions apart.
    incidental: tuple[int, ...] = ()
    #: One for each variable of the `Problem`.
    images: list[Image] = field(default_factory=list)
    #: The solve item's annotations, whose references are still to the `Problem`'s variables.
    annotations: list[Annotation] = field(default_factory=list)
    #: Simplification proved that there is no solution within the clamps. No engine is given such a problem.
    infeasible: bool = False
    #: Names of variables without bounds that were given some, so that solutions may have been cut off.
    clamped: tuple[str, ...] = ()
    #: The domains before that, if there are any such variables.
    unclamped: tuple[Domain, ...] = ()

    @property
    def search_variables(self) -> tuple[int, ...]:
        """The annotation's variables; without one, the decisions."""
        annotated = dict.fromkeys(v for phase in self.phases for v in phase.variables)
        return tuple(annotated) or self.decisions

    @property
    def distinguishing(self) -> tuple[int, ...]:
        """Two solutions are the same if they agree on these."""
        return self.shown[: len(self.shown) - len(self.incidental)]

    def expand(self, values: Sequence[int]) -> list[Value]:
        """Turn a value for each variable here into a value for each variable of the `Problem`."""
        return [value_of(image, values.__getitem__) for image in self.images]

    def contract(self, written: Sequence[Value | None]) -> dict[int, int]:
        """The values here that follow from values of the `Problem`'s variables, where those are given."""
        values: dict[int, int] = {}
        for image, value in zip(self.images, written):
            if isinstance(image, int) and isinstance(value, int):
                values[image] = value
            elif not isinstance(image, int) and isinstance(value, Domain):
                values.update((boolean, int(member in value)) for member, boolean in image[1])
        return values


def value_of(image: Image, lookup: Callable[[int], int]) -> Value:
    if isinstance(image, int):
        return lookup(image)
    sure, members = image
    return sure | Domain.of(member for member, boolean in members if lookup(boolean)) if members else sure


def variable_of(literal: int) -> int:
    return literal if literal >= 0 else ~literal


def scope(constraint: Constraint) -> Iterator[int]:
    """The variables of a flat constraint, repeats included."""
    for letter, argument in zip(SIGNATURES[constraint.name], constraint.args):
        if letter == "I":
            yield from argument
        elif letter == "L":
            yield from [literal if literal >= 0 else ~literal for literal in argument]
        elif letter in "il":
            yield argument if argument >= 0 else ~argument


def uses_of(constraints: Iterable[Constraint]) -> Counter[int]:
    """How often each variable stands in them."""
    return Counter(variable for constraint in constraints for variable in scope(constraint))
