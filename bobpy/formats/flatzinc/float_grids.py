"""Finds which values each float variable can take, from the constraints that compute it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import ceil, floor, lcm
from typing import NamedTuple

from bobpy.formats.flatzinc.float_constraints import (
    ONE,
    Comparison,
    FloatVariable,
    Function,
    Operand,
    Terms,
)
from bobpy.model.problem import Problem

#: The least and the greatest value. None is no bound.
Bounds = tuple[Fraction | None, Fraction | None]
Interval = tuple[Fraction, Fraction]
#: The grid of a quotient has room for every divisor, so there can be only a few.
_MOST_DIVISORS = 100
#: A denominator of more bits is not computed further, as each product can double them.
_MOST_BITS = 20_000


class Grid(NamedTuple):
    """The multiples of 1/denominator, within the interval if there is one."""

    denominator: int
    interval: Interval | None


class Grids:
    """The grids of the variables that follow from integers and constants. The others are continuous."""

    def __init__(
        self, problem: Problem, constraints: Sequence[Comparison | Function], bounds: Mapping[int, Bounds]
    ) -> None:
        self._variables, self._bounds = problem.variables, bounds
        #: Each variable comes after those that it is computed from.
        self.found: dict[int, Grid] = {}
        #: The variables that are a sum of earlier ones, and the position of the constraint that says so.
        self.sums: dict[int, Terms] = {}
        self.sources: dict[int, int] = {}
        #: The interval of each before its own bounds are applied.
        self.computed: dict[int, Interval | None] = {}
        for variable, (low, high) in bounds.items():
            if low is not None and low == high:
                self._add(variable, Grid(low.denominator, (low, low)))
                self.sums[variable] = [(ONE, low)]
        rules = {at: c for at, c in enumerate(constraints) if isinstance(c, Function) or c.is_equation}
        self._propagate(rules)
        self._propagate(self._without_introduced(rules), as_sources=False)

    def of(self, operand: Operand) -> Grid:
        if isinstance(operand, Fraction):
            return Grid(operand.denominator, (operand, operand))
        if type(operand) is FloatVariable:
            return self.found[operand.variable]
        domain = self._variables[operand.variable].domain
        return Grid(1, (Fraction(domain.min), Fraction(domain.max)) if domain.bounded else None)

    def of_sum(self, terms: Terms) -> Grid:
        denominator, low, high, bounded = 1, Fraction(0), Fraction(0), True
        for weight, operand in terms:
            parts, interval = self.of(operand)
            step = weight * operand if isinstance(operand, Fraction) else weight / parts
            denominator = lcm(denominator, step.denominator)
            if interval is None:
                bounded = False
            else:
                least, most = interval if weight > 0 else reversed(interval)
                low, high = low + weight * least, high + weight * most
        return Grid(denominator, (low, high) if bounded else None)

    def _add(self, variable: int, grid: Grid) -> None:
        self.computed[variable] = grid.interval
        if grid.interval is not None:
            (low, high), (least, most) = self._bounds.get(variable, (None, None)), grid.interval
            interval = least if low is None else max(low, least), most if high is None else min(high, most)
            grid = Grid(grid.denominator, interval)
        self.found[variable] = grid

    def _unknown(self, operands: Iterable[Operand]) -> set[int]:
        return {o.variable for o in operands if type(o) is FloatVariable and o.variable not in self.found}

    def _propagate(self, rules: Mapping[int, Comparison | Function], as_sources: bool = True) -> None:
        users, unknown = defaultdict(list), {}
        for at, rule in rules.items():
            operands = rule.operands if isinstance(rule, Function) else [o for w, o in rule.terms if w]
            unknown[at] = self._unknown(operands)
            for variable in unknown[at]:
                users[variable].append(at)
        ready = list(rules)
        for at in ready:
            rule = rules[at]
            if isinstance(rule, Function):
                solved = None if unknown[at] else self._apply(rule)
            else:
                solved = self._solve(rule, *unknown[at]) if len(unknown[at]) == 1 else None
            if solved is not None:
                if as_sources:
                    self.sources[solved] = at
                for user in users[solved]:
                    unknown[user].discard(solved)
                    ready.append(user)

    def _without_introduced(
        self, rules: Mapping[int, Comparison | Function]
    ) -> dict[int, Comparison | Function]:
        """In `net + 0.19 * net = gross`, no one step has a single unknown, but the steps together have."""
        steps: dict[int, Terms] = {}
        joined = dict(rules)
        for at, rule in rules.items():
            if isinstance(rule, Function) or not self._unknown(o for _, o in rule.terms):
                continue
            weights: dict[tuple[type, Operand], Fraction] = defaultdict(Fraction)
            for weight, operand in rule.terms:
                own = steps.get(operand.variable) if type(operand) is FloatVariable else None
                for factor, inner in own or [(ONE, operand)]:
                    weights[type(inner), inner] += weight * factor
            terms = [(weight, operand) for (_, operand), weight in weights.items() if weight]
            last = rule.terms[-1][1]
            is_step = type(last) is FloatVariable and weights.get((FloatVariable, last)) == -1
            if is_step and (new := self._unknown([last])) and self._variables[min(new)].introduced:
                steps[min(new)] = [(w, o) for w, o in terms if o is not last]
            else:
                joined[at] = Comparison(terms)
        # An original rule is still needed for each step, so those are left as they were.
        return joined if steps else {}

    def _solve(self, equation: Comparison, variable: int) -> int | None:
        own, others = Fraction(0), []
        for weight, operand in equation.terms:
            if type(operand) is FloatVariable and operand.variable == variable:
                own += weight
            elif weight:
                others.append((weight, operand))
        if not own:
            return None
        terms = others if own == -1 else [(-weight / own, operand) for weight, operand in others]
        grid = self.of_sum(terms)
        if grid.denominator.bit_length() > _MOST_BITS:
            return None
        self.sums[variable] = terms
        self._add(variable, grid)
        return variable

    def _apply(self, function: Function) -> int | None:
        if not (unknown := self._unknown([function.result])):
            return None
        grids = list(map(self.of, function.operands))
        if function.name == "float_div":
            grid = _quotient(*grids)
        else:
            grid = product(*grids) if function.name == "float_times" else _selection(function.name, grids)
        if grid is None or grid.denominator.bit_length() > _MOST_BITS:
            return None
        self._add(min(unknown), grid)
        return min(unknown)


def product(left: Grid, right: Grid) -> Grid:
    corners = [a * b for a in left.interval or () for b in right.interval or ()]
    if any(corner.numerator.bit_length() > _MOST_BITS for corner in corners):
        corners = []
    return Grid(left.denominator * right.denominator, (min(corners), max(corners)) if corners else None)


def _quotient(dividend: Grid, divisor: Grid) -> Grid | None:
    if divisor.interval is None:
        return None
    parts, (low, high) = divisor.denominator, divisor.interval
    if (high - low) * parts > _MOST_DIVISORS:
        return None
    inverses = [
        Fraction(parts, count) for count in range(ceil(low * parts), floor(high * parts) + 1) if count
    ]
    interval = min(inverses, default=ONE), max(inverses, default=ONE)
    return product(dividend, Grid(lcm(*(inverse.denominator for inverse in inverses)), interval))


def _selection(name: str, grids: list[Grid]) -> Grid:
    denominator = lcm(*(grid.denominator for grid in grids))
    if not grids or any(grid.interval is None for grid in grids):
        return Grid(denominator, None)
    ends = [end for grid in grids for end in grid.interval or ()]
    if name == "float_abs":
        return Grid(denominator, (Fraction(0), max(map(abs, ends))))
    return Grid(denominator, (min(ends), max(ends)))
