"""Compares a sum whose weights need more than 64 bits, by carrying as in long addition."""

from bobpy.errors import InputError
from bobpy.model.domain import BOOLEAN, Domain
from bobpy.model.flat import MAGNITUDE_LIMIT
from bobpy.model.problem import Kind, ProblemBuilder

TOO_LONG = "the floats have too many digits to be solved exactly; round them, to cents for example"
#: The sums that are made stay below this where they can, as the engines do best with small numbers.
_SHORT = 1 << 44
_LEAST_BASE = 16

#: Each variable's weight.
Weights = dict[int, int]


class LongSum:
    """The weighted variables, less the total. `sizes` bounds the magnitude of each variable."""

    def __init__(self, builder: ProblemBuilder, weights: Weights, total: int, sizes: dict[int, int]) -> None:
        self._builder, self._sizes = builder, dict(sizes)
        self.weights, self.total = weights, total

    def shorten(self) -> None:
        """Make it a short sum that always has the same sign as this one."""
        reach = self._reach(self.weights)
        self.total = max(-reach - 1, min(self.total, reach + 1))
        while self._reach(self.weights) + abs(self.total) >= self._base() * self._room():
            self._carry(self._base())

    def _reach(self, weights: Weights) -> int:
        return sum(abs(weight) * max(self._sizes[variable], 1) for variable, weight in weights.items())

    def _room(self) -> int:
        """How many times the base a sum of single digits can reach, with its carry and its remainder."""
        return 2 * self._reach(dict.fromkeys(self.weights, 1)) + 8

    def _base(self) -> int:
        base = max(_SHORT // self._room(), _LEAST_BASE)
        if base * self._room() >= MAGNITUDE_LIMIT // 8:
            raise InputError(TOO_LONG)
        return base

    def _carry(self, base: int) -> None:
        """The sum is base * (high digits + carry) + rest, with the rest in 0..base-1. That has the sign of
        2 * (high digits + carry) + (1 if the rest is not 0)."""
        high = {variable: (2 * weight + base) // (2 * base) for variable, weight in self.weights.items()}
        low = {v: digit for v, weight in self.weights.items() if (digit := weight - base * high[v])}
        high_total, low_total = divmod(self.total, base)
        most = self._reach(low) // base + 2
        carry, rest = self._new(Domain.range(-most, most)), self._new(Domain.range(0, base - 1))
        has_rest = self._new(BOOLEAN, "bool")
        self._builder.post("int_lin_eq", (*low.values(), -base, -1), (*low, carry, rest), low_total)
        self._builder.post("int_lt_reif", self._builder.problem.constant(0), rest, has_rest, defines=has_rest)
        self.weights = {**{v: 2 * digits for v, digits in high.items() if digits}, carry: 2, has_rest: 1}
        self.total = 2 * high_total

    def _new(self, domain: Domain, kind: Kind = "int") -> int:
        variable = self._builder.auxiliary(domain, kind)
        self._sizes[variable] = domain.max
        return variable
