"""Adds CP-SAT's expressions and literals to a `Problem`.

Every variable that is added is computed from earlier ones, so the problem has the model's solutions, each
once. A literal is a variable `v`, or `~v` for its negation.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from bobpy.model.domain import BOOLEAN, INTEGERS, Domain
from bobpy.model.flat import MAGNITUDE_LIMIT
from bobpy.model.problem import Kind, ProblemBuilder, Value, by_sign

Ints = Sequence[int]


class ProblemWriter(ProblemBuilder):
    """Builds a `Problem` while a CP-SAT model is read."""

    def constant(self, value: Value) -> int:
        return self.problem.constant(value)

    def auxiliary(self, domain: Domain = INTEGERS, kind: Kind = "int") -> int:
        return super().auxiliary(domain, "bool" if domain is BOOLEAN else kind)

    def expression(self, message: Any, shift: int = 0) -> int:
        """The variable for a `LinearExpressionProto`, plus a constant."""
        return self.sum(*self.terms(message), message.offset + shift)

    @staticmethod
    def terms(message: Any) -> tuple[Ints, Ints]:
        """Its weights and variables. In a sum, `~v` stands for minus `v`."""
        weights, variables = message.coeffs[:], message.vars[:]
        if min(variables, default=0) >= 0:
            return tuple(weights), tuple(variables)
        signed = [(w, v) if v >= 0 else (-w, ~v) for w, v in zip(weights, variables)]
        return tuple(w for w, _ in signed), tuple(v for _, v in signed)

    def signed(self, reference: int) -> int:
        return reference if reference >= 0 else self.sum((-1,), (~reference,))

    def truth(self, literal: int) -> int:
        """The variable that is 1 if the literal holds, else 0."""
        return literal if literal >= 0 else self.result("bool_not", ~literal, domain=BOOLEAN)

    def weighted(self, weights: Iterable[int], literals: Ints) -> tuple[Ints, Ints, int]:
        """The arguments of `sum` for the weights of the literals that hold."""
        pairs = list(zip(weights, literals))
        offset = sum(weight for weight, literal in pairs if literal < 0)
        return tuple(w if v >= 0 else -w for w, v in pairs), tuple(max(v, ~v) for _, v in pairs), offset

    def clause(self, literals: Iterable[int], when: Ints = ()) -> None:
        """Here and below, a constraint binds only `when` all those literals hold."""
        self.post("bool_clause", *by_sign([*literals, *[~literal for literal in when]]))

    def all_of(self, literals: Ints) -> int:
        if len(literals) == 1:
            return literals[0]
        return ~self.test("bool_clause", *by_sign([~literal for literal in literals]))

    def choose(self, when: Ints, chosen: int, otherwise: int) -> int:
        if not when or chosen == otherwise:
            return chosen
        index = self.sum(*self.weighted((1,), (literal := self.all_of(when),))[:2], 1 + (literal < 0))
        values = self.domain(chosen) | self.domain(otherwise)
        return self.result("array_var_int_element", index, (otherwise, chosen), domain=values)

    def require(self, when: Ints, name: str, *args: Any) -> None:
        if when:
            self.clause((self.test(name, *args),), when)
        else:
            self.post(name, *args)

    def linear(self, weights: Ints, variables: Ints, ends: Ints, when: Ints = ()) -> None:
        """`ends` are those of each range that the sum may lie in. No valid sum reaches the limit."""
        if len(ends) == 2 and ends[0] == ends[1] and abs(ends[0]) < MAGNITUDE_LIMIT:
            return self.require(when, "int_lin_eq", weights, variables, ends[0])
        if len(ends) == 2 and ends[0] <= -MAGNITUDE_LIMIT and abs(ends[1]) < MAGNITUDE_LIMIT:
            return self.require(when, "int_lin_le", weights, variables, ends[1])
        possible = self.range_of(weights, variables, 0)
        allowed = Domain.covering(zip(ends[::2], ends[1::2])) & possible
        if not allowed:
            self.clause((), when)
        elif len(allowed.spans) == 1:
            if allowed.min > possible.min:
                self.require(when, "int_lin_ge", weights, variables, allowed.min)
            if allowed.max < possible.max:
                self.require(when, "int_lin_le", weights, variables, allowed.max)
        elif (excluded := possible - allowed).fixed:
            self.require(when, "int_lin_ne", weights, variables, excluded.min)
        else:
            self.require(when, "set_in", self.sum(weights, variables), self.constant(allowed))

    def count(self, literals: Ints, least: int, most: int, when: Ints = ()) -> None:
        weights, variables, offset = self.weighted([1] * len(literals), literals)
        self.linear(weights, variables, (least - offset, most - offset), when)
