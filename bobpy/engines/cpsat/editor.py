"""Reads and rewrites one of OR-Tools' own `CpModelProto`s in place."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from bobpy.engines.cpsat.text import HIGHEST, LOWEST


class Sum(NamedTuple):
    """A linear expression, as pairs of a variable and its weight."""

    terms: tuple[tuple[int, int], ...] = ()
    offset: int = 0

    @staticmethod
    def of(message: Any) -> "Sum":
        return Sum(tuple(zip(listed(message.vars), listed(message.coeffs))), message.offset)

    def plus(self, other: "Sum", factor: int = 1) -> "Sum":
        weights = dict[int, int]()
        for variable, weight in (*self.terms, *((v, factor * w) for v, w in other.terms)):
            weights[variable] = weights.get(variable, 0) + weight
        return Sum(tuple(term for term in weights.items() if term[1]), self.offset + factor * other.offset)

    def value(self, values: Callable[[int], int]) -> int:
        return self.offset + sum(weight * values(variable) for variable, weight in self.terms)

    def fields(self) -> str:
        return " ".join(f"vars:{variable} coeffs:{weight}" for variable, weight in self.terms)

    def write_to(self, message: Any) -> None:
        message.parse_text_format(f"{self.fields()} offset:{self.offset}")

    def __str__(self) -> str:
        return f"{{{self.fields()} offset:{self.offset}}}"


class Interval(NamedTuple):
    """A task, or one side of a box."""

    start: Sum
    size: Sum
    end: Sum
    #: The literals that make it present. One that is fixed as true is left out.
    when: tuple[int, ...]


def listed(field: Any) -> list[Any]:
    """Iterating over a repeated field ends in a C++ exception, which takes longer than a short list does."""
    return [field[at] for at in range(len(field))]


class Editor:
    """Every variable that it adds must be computed from the others, so that no solution is counted twice."""

    def __init__(self, model: Any, kinds: Sequence[str]) -> None:
        self.model = model
        self._variables, self._constraints = model.variables, model.constraints
        #: The constraints of each of these kinds, the intervals, and the choices of exactly one.
        self.found: defaultdict[str, list[Any]] = defaultdict(list)
        for constraint in self._constraints:
            if not (constraint.has_linear() or constraint.has_bool_or() or constraint.has_bool_and()):
                for kind in ("interval", *kinds, "exactly_one"):
                    if getattr(constraint, f"has_{kind}")():
                        self.found[kind].append(constraint)
                        break

    def ends(self, expression: Sum) -> tuple[int, int]:
        """Its least and greatest value."""
        low = high = expression.offset
        for variable, weight in expression.terms:
            domain = self._variables[variable].domain
            first, last = weight * domain[0], weight * domain[len(domain) - 1]
            low, high = low + min(first, last), high + max(first, last)
        return low, high

    def is_fixed(self, expression: Sum) -> bool:
        low, high = self.ends(expression)
        return low == high

    def conditions(self, literals: Any) -> tuple[int, ...]:
        """Those of the literals that can be false."""
        return tuple(literal for literal in listed(literals) if self.ends(truth(literal))[0] < 1)

    def intervals(self, indices: Any) -> list[Interval]:
        constraints = [self._constraints[index] for index in listed(indices)]
        return [
            Interval(
                Sum.of(c.interval.start),
                Sum.of(c.interval.size),
                Sum.of(c.interval.end),
                self.conditions(c.enforcement_literal),
            )
            for c in constraints
        ]

    def variable(self, low: int, high: int) -> Sum:
        self._variables.add().domain.extend((low, high))
        return Sum(((len(self._variables) - 1, 1),))

    def literal(self, low: int = 0) -> int:
        return self.variable(low, 1).terms[0][0]

    def post(self, body: str, when: Iterable[int] = ()) -> int:
        """Add a constraint in text form, and return its index."""
        if not self._constraints.add().parse_text_format(f"enforcement_literal:{list(when)} {body}"):
            raise OverflowError
        return len(self._constraints) - 1

    def require(self, expression: Sum, low: int | None, high: int | None, when: Iterable[int] = ()) -> None:
        low = LOWEST if low is None else low - expression.offset
        high = HIGHEST if high is None else high - expression.offset
        self.post(f"linear{{{expression.fields()} domain:{[low, high]}}}", when)

    def interval(self, interval: Interval) -> int:
        start, size, end, when = interval
        return self.post(f"interval{{start{start} size{size} end{end}}}", when)

    def all_of(self, literals: Sequence[int]) -> int:
        if len(literals) == 1:
            return literals[0]
        result = self.literal()
        self.post(f"bool_and{{literals:{list(literals)}}}", [result])
        self.post(f"bool_or{{literals:{result}}}", literals)
        return result

    def positive(self, expression: Sum) -> tuple[int, ...]:
        """The literals, none or one, that hold exactly when the expression is above 0."""
        if self.ends(expression)[0] > 0:
            return ()
        result = self.literal()
        self.require(expression, 1, None, [result])
        self.require(expression, None, 0, [~result])
        return (result,)

    def choice(self, when: Sequence[int], chosen: Sum, otherwise: int, least: int = LOWEST) -> Sum:
        """A fresh variable that equals `chosen` if all the literals hold, and is never below `least`."""
        literal, (low, high) = self.all_of(when), self.ends(chosen)
        result = self.variable(max(min(low, otherwise), least), max(high, otherwise))
        self.require(result.plus(chosen, -1), 0, 0, [literal])
        self.require(result, otherwise, otherwise, [~literal])
        return result

    def affine(self, expression: Sum) -> Sum:
        """The same value over at most one variable, as an interval needs it."""
        if len(expression.terms) < 2:
            return expression
        result = self.variable(*self.ends(expression))
        self.require(result.plus(expression, -1), 0, 0)
        return result

    def ends_after_start(self, interval: Interval) -> bool:
        """Whether that is sure even while it is absent, as when it is one way to do a task that must be."""
        length = interval.end.plus(interval.start, -1)
        return not interval.when or self.ends(length)[0] >= 0 or (interval.start, interval.end) in self._spans

    @cached_property
    def _spans(self) -> set[tuple[Sum, Sum]]:
        ways: defaultdict[tuple[Sum, Sum], set[tuple[int, ...]]] = defaultdict(set)
        for constraint in self.found["interval"]:
            span = Sum.of(constraint.interval.start), Sum.of(constraint.interval.end)
            ways[span].add(self.conditions(constraint.enforcement_literal))
        groups = (c.exactly_one.literals for c in self.found["exactly_one"] if not len(c.enforcement_literal))
        choices = {frozenset(listed(literals)) for literals in groups}

        def is_certain(whens: set[tuple[int, ...]]) -> bool:
            literals = frozenset(when[0] for when in whens if len(when) == 1)
            return () in whens or literals in choices or any(~literal in literals for literal in literals)

        return {span for span, whens in ways.items() if is_certain(whens)}


def truth(literal: int) -> Sum:
    return Sum(((literal, 1),)) if literal >= 0 else Sum(((~literal, -1),), 1)
