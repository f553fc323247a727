"""Writes a `CpModelProto` in protobuf's text format, which OR-Tools parses in one native call.

Variables and literals are numbered as in a `Flat`: CP-SAT also writes the negation of `v` as `~v`.
A Python list prints as the text format's own list.
"""

from collections.abc import Iterable, Sequence

from bobpy.model.domain import BOOLEAN, Domain

#: CP-SAT reads these two as "no bound" in the domain of a linear constraint.
LOWEST, HIGHEST = -(1 << 63), (1 << 63) - 1


def expression(variable: int, weight: int = 1, offset: int = 0) -> str:
    return f"{{vars:{variable} coeffs:{weight} offset:{offset}}}"


def expressions(variables: Iterable[int], weight: int = 1, field: str = "exprs") -> str:
    return " ".join([f"{field}{{vars:{variable} coeffs:{weight}}}" for variable in variables])


def ends(domain: Domain) -> list[int]:
    return [end for span in domain.spans for end in span]


class EmptyDomainError(Exception):
    """The model has no solution, and CP-SAT would reject it."""


class ModelText:
    """A new variable or literal that a method returns is fully defined, so it adds no solutions."""

    expression, expressions = staticmethod(expression), staticmethod(expressions)

    def __init__(self, domains: Iterable[Domain]) -> None:
        self.domains = list(domains)
        self.constraints: list[str] = []
        #: The length of their text. Each is one line.
        self.characters = 0
        self._memberships: dict[tuple[int, Domain], int] = {}

    def variable(self, domain: Domain) -> int:
        self.domains.append(domain)
        return len(self.domains) - 1

    def restrict(self, variable: int, low: int, high: int = HIGHEST) -> None:
        self.domains[variable] &= Domain.range(low, high)
        if not self.domains[variable]:
            raise EmptyDomainError

    def post(self, kind: str, body: str, when: int | None = None) -> int:
        """Add a constraint, which only binds `when` that literal is true. Returns its index."""
        condition = "" if when is None else f"enforcement_literal:{when} "
        self.constraints.append(f"constraints{{{condition}{kind}{{{body}}}}}\n")
        self.characters += len(self.constraints[-1])
        return len(self.constraints) - 1

    def clause(self, literals: Iterable[int], when: int | None = None) -> None:
        self.post("bool_or", f"literals:{list(literals)}", when)

    def linear(
        self, weights: Sequence[int], variables: Sequence[int], allowed: list[int], when: int | None = None
    ) -> None:
        """`allowed` has the two ends of each range that the sum may lie in."""
        if allowed:
            self.post("linear", f"vars:{list(variables)} coeffs:{list(weights)} domain:{allowed}", when)
        else:
            self.clause((), when)

    def membership(self, variable: int, values: Domain, literal: int) -> None:
        """Make the literal true exactly when the variable has one of the values."""
        whole = Domain.range(self.domains[variable].min, self.domains[variable].max)
        self.linear((1,), (variable,), ends(whole & values), literal)
        self.linear((1,), (variable,), ends(whole - values), ~literal)
        self._memberships[variable, values] = literal

    def within(self, variable: int, values: Domain) -> int:
        if (variable, values) not in self._memberships:
            self.membership(variable, values, self.variable(BOOLEAN))
        return self._memberships[variable, values]

    def at_most(self, weights: Sequence[int], variables: Sequence[int], total: int, literal: int) -> None:
        """Make the literal true exactly when the sum is at most the total."""
        self.linear(weights, variables, [LOWEST, total], literal)
        self.linear(weights, variables, [total + 1, HIGHEST], ~literal)

    def interval(self, start: int, size: int, when: int | None = None) -> int:
        starts, sizes = self.domains[start], self.domains[size]
        if sizes.fixed:
            length, end = f"{{offset:{sizes.min}}}", expression(start, 1, sizes.min)
        else:
            finish = self.variable(Domain.range(starts.min + sizes.min, starts.max + sizes.max))
            self.linear((1, 1, -1), (start, size, finish), [0, 0])
            length, end = expression(size), expression(finish)
        return self.post("interval", f"start{expression(start)} size{length} end{end}", when)

    def text(self) -> str:
        declarations = {domain: f"variables{{domain:{ends(domain)}}}\n" for domain in set(self.domains)}
        return "".join([*map(declarations.__getitem__, self.domains), *self.constraints])
