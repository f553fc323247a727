"""Turns the float variables of a FlatZinc file into integers, exactly.

A float variable that is computed from integers and decimals takes only multiples of some 1/denominator. It
becomes the integer variable that counts those parts, and each float constraint is multiplied out. A variable
that is a sum of others is replaced by that sum if it is only a step of an expression, or has too many parts.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from heapq import heappop, heappush
from itertools import pairwise
from math import ceil, floor, gcd, lcm

from bobpy.errors import InputError
from bobpy.formats.decimals import Reading
from bobpy.formats.flatzinc.float_constraints import (
    FLOATS,
    ONE,
    SELECTIONS,
    Comparison,
    FloatVariable,
    Function,
    Operand,
    Terms,
)
from bobpy.formats.flatzinc.float_grids import Grid, Grids, product
from bobpy.formats.flatzinc.float_reader import FloatReader
from bobpy.formats.flatzinc.long_sums import TOO_LONG, LongSum
from bobpy.model.domain import INFINITY, Domain
from bobpy.model.flat import MAGNITUDE_LIMIT
from bobpy.model.problem import Problem, ProblemBuilder, Reference

#: A sum's variable counts up to this many parts, which leaves room for the constraints on it.
_MOST_PARTS = MAGNITUDE_LIMIT // 4
#: The weights of an objective or an output may be rounded only if each keeps this many parts.
_LEAST_ROUNDED_WEIGHT = 10**12


class Floats(ProblemBuilder):
    """Collects the float variables and constraints, and adds them to the problem once all are known."""

    def __init__(self, problem: Problem, reading: Reading) -> None:
        super().__init__(problem)
        self.reader = FloatReader(problem, reading)
        self.declared: list[int] = []
        #: The variables that solutions show, each with the name of its output.
        self.shown: dict[int, str] = {}
        self.denominators: dict[int, int] = {}
        #: The variables that are replaced by their sums, numbered so that a sum's own variables come first.
        self._replaced: dict[int, int] = {}

    def finish(self) -> None:
        """The problem has its objective by now, which this scales."""
        self._constraints, self._bounds = self.reader.read()
        self._grids = Grids(
            self.problem, [constraint for constraint, _, _ in self._constraints], self._bounds
        )
        self._refuse_continuous()
        self._choose_replaced()
        for variable in self._grids.found:
            with self._at(self._line_of(variable)):
                self._bound(variable)
        solved = {at: variable for variable, at in self._grids.sources.items()}
        for at, (constraint, defines, line) in enumerate(self._constraints):
            with self._at(line):
                if isinstance(constraint, Function):
                    self._apply(constraint, defines)
                elif solved.get(at) not in self._replaced:
                    self._compare(constraint, solved.get(at) if self.reader.in_steps else defines)
        if (objective := self.problem.objective) in self._grids.found:
            with self._at(self._line_of(objective)):
                self._scale_objective(objective)
        for variable in self._replaced:
            with self._at(self._line_of(variable)):
                self._show(variable)

    @contextmanager
    def _at(self, line: int) -> Iterator[None]:
        self.line = line
        try:
            yield
        except InputError as error:
            raise InputError(error.cause, line=line) from None

    def _line_of(self, variable: int) -> int:
        at = self._grids.sources.get(variable)
        return self.problem.variables[variable].line if at is None else self._constraints[at][2]

    def _refuse_continuous(self) -> None:
        variables, found = self.problem.variables, self._grids.found
        free = {v: self.shown.get(v, variables[v].name) for v in self.declared if v not in found}
        if not free:
            return
        for constraint, _, line in self._constraints:
            match constraint:
                case Function("float_div", operands, FloatVariable(quotient)):
                    if quotient in free and not _floats(operands) & free.keys():
                        cause = f"{FLOATS}: this divisor has too many values; multiply by it instead"
                        raise InputError(cause, line=line)
        culprit = min(
            free,
            key=lambda v: (free[v].startswith("X_INTRODUCED"), variables[v].introduced, variables[v].defined),
        )
        raise InputError(
            f"continuous {FLOATS}: '{free[culprit]}' is a float variable that no equation computes from "
            "integers; make it an integer that counts small units, such as cents",
            line=variables[culprit].line,
        )

    def _choose_replaced(self) -> None:
        in_functions = set()
        for constraint, _, _ in self._constraints:
            if isinstance(constraint, Function):
                in_functions |= _floats([*constraint.operands, constraint.result])
        for variable, grid in self._grids.found.items():
            is_step = self.reader.in_steps and self.problem.variables[variable].introduced
            is_wanted = variable in self.shown or variable == self.problem.objective
            is_needless = is_step and not is_wanted
            is_sum = variable in self._grids.sums and variable not in in_functions
            if is_sum and (is_needless or _parts(grid) >= _MOST_PARTS):
                self._replaced[variable] = len(self._replaced)
            else:
                self.denominators[variable] = grid.denominator
                self.problem.variables[variable].defined |= (
                    self.reader.in_steps and variable in self._grids.sources
                )

    def _bound(self, variable: int) -> None:
        (low, high), grid = self._bounds.get(variable, (None, None)), self._grids.found[variable]
        if variable in self._replaced:
            computed = self._grids.computed[variable]
            if low is not None and (computed is None or computed[0] < low):
                self._compare(Comparison([(ONE, FloatVariable(variable)), (-ONE, low)], "ge"))
            if high is not None and (computed is None or computed[1] > high):
                self._compare(Comparison([(ONE, FloatVariable(variable)), (-ONE, high)], "le"))
            return
        _fitting(_parts(grid))
        least = -INFINITY if low is None else ceil(low * grid.denominator)
        most = INFINITY if high is None else floor(high * grid.denominator)
        if grid.interval is None:
            _fitting(max(least, -most, 0))
        elif self.reader.in_steps:  # The library's own bounds are wide.
            least, most = (
                ceil(grid.interval[0] * grid.denominator),
                floor(grid.interval[1] * grid.denominator),
            )
        self.problem.variables[variable].domain &= Domain.range(least, most)

    def _expanded(self, terms: Terms) -> tuple[list[tuple[Fraction, int]], Fraction]:
        """What one part of each integer variable adds to the sum, and the sum's constant."""
        steps, constant = [], Fraction(0)
        weights: dict[int, Fraction] = {}
        waiting: list[tuple[int, int]] = []
        factor = ONE
        while True:
            for weight, operand in terms:
                weight = weight if factor == 1 else weight * factor
                if isinstance(operand, Fraction):
                    constant += weight * operand
                elif (variable := operand.variable) not in self._replaced:
                    steps.append((weight / self.denominators.get(variable, 1), variable))
                elif variable in weights:
                    weights[variable] += weight
                else:
                    weights[variable] = weight
                    heappush(waiting, (-self._replaced[variable], variable))
            if not waiting:
                return _merged(steps) if weights else steps, constant
            # The latest comes first, so that each is expanded once, with all its weight.
            _, variable = heappop(waiting)
            factor, terms = weights[variable], self._grids.sums[variable]

    def _size(self, variable: int) -> int | None:
        """The largest magnitude of an integer variable, if it has one."""
        grid = self._grids.of(
            FloatVariable(variable) if variable in self._grids.found else Reference(variable)
        )
        return None if grid.interval is None else _parts(grid)

    def _reach(self, steps: Sequence[tuple[Fraction, int]]) -> Fraction:
        return sum((abs(step) * (self._size(variable) or 1) for step, variable in steps), Fraction(0))

    def _compare(self, comparison: Comparison, defines: int | None = None) -> None:
        terms, relation, form, control = comparison
        steps, constant = self._expanded(terms)
        factor = Fraction(lcm(*(step.denominator for step, _ in steps)))
        is_long = (self._reach(steps) + abs(constant)) * factor >= MAGNITUDE_LIMIT
        if is_long or self.reader.in_steps:
            steps = _merged(steps)
            factor = 1 / _common_step(steps)
        total = -factor * constant
        if relation in ("eq", "ne") and total.denominator > 1:
            steps, total = [], ONE
        whole = floor(total) if relation in ("le", "gt") else ceil(total)
        weights, variables = [int(step * factor) for step, _ in steps], [variable for _, variable in steps]
        sizes = {v: size for v in variables if (size := self._size(v)) is not None} if is_long else {}
        if is_long and len(sizes) == len(variables):
            long = LongSum(self, dict(zip(variables, weights)), whole, sizes)
            long.shorten()
            weights, variables, whole = list(long.weights.values()), list(long.weights), long.total
        args = tuple(map(_fitting, weights)), tuple(variables), _fitting(whole), *control
        self.post(f"int_lin_{relation}{form}", *args, defines=defines)

    def _apply(self, function: Function, defines: int | None) -> None:
        name, operands, result, index = function
        if name == "float_div":
            self._compare(Comparison([(ONE, operands[1])], "ne"))
            name, operands, result = "float_times", [result, operands[1]], operands[0]
        grids = list(map(self._grids.of, operands))
        if name == "float_times":
            factors = [self._counted(operand, grid.denominator) for operand, grid in zip(operands, grids)]
            outcome = self._new_float(product(*grids))
            self.post("int_times", *factors, outcome, defines=outcome)
            return self._compare(Comparison([(ONE, FloatVariable(outcome)), (-ONE, result)]), defines)
        parts = lcm(*(grid.denominator for grid in (*grids, self._grids.of(result))))
        scaled = tuple([self._counted(operand, parts) for operand in operands])
        outcome = self._counted(result, parts)
        if name == "float_abs":
            self.post(SELECTIONS[name], *scaled, outcome, defines=defines)
        else:
            self.post(
                SELECTIONS[name],
                *((*index, scaled, outcome) if index else (outcome, scaled)),
                defines=defines,
            )

    def _counted(self, operand: Operand, parts: int) -> int:
        """The variable that counts the operand in so many parts."""
        if isinstance(operand, Fraction):
            return self.problem.constant(_fitting(operand * parts))
        grid = self._grids.of(operand)
        if parts == grid.denominator:
            return operand.variable
        finer = self._new_float(Grid(parts, grid.interval))
        self.post(
            "int_lin_eq",
            (_fitting(parts // grid.denominator), -1),
            (operand.variable, finer),
            0,
            defines=finer,
        )
        return finer

    def _scale_objective(self, objective: int) -> None:
        if objective not in self._replaced:
            self.problem.objective_scale = Fraction(1, self.denominators[objective])
            return
        steps, self.problem.objective_offset = self._expanded([(ONE, FloatVariable(objective))])
        unit = _common_step(steps)
        if self._reach(steps) / unit >= _MOST_PARTS:
            unit = self._rounding_unit(steps, Fraction(0))
        self.problem.objective, self.problem.objective_scale = self.auxiliary(), unit
        self._equate(self.problem.objective, steps, Fraction(0), unit)

    def _show(self, variable: int) -> None:
        """No constraint uses a replaced variable, but solutions may show it."""
        if variable not in self.shown:
            self.problem.variables[variable].domain = Domain.range(0, 0)
            return
        steps, constant = self._expanded([(ONE, FloatVariable(variable))])
        unit = Fraction(1, lcm(constant.denominator, *(step.denominator for step, _ in steps)))
        if (self._reach(steps) + abs(constant)) / unit >= _MOST_PARTS:
            unit = self._rounding_unit(steps, constant)
        if unit > 1:
            raise InputError(TOO_LONG)
        self.denominators[variable] = unit.denominator
        self._equate(variable, steps, constant, unit)

    def _rounding_unit(self, steps: Sequence[tuple[Fraction, int]], constant: Fraction) -> Fraction:
        """For weights such as 1 / 1.07^10, which have no end. A small term or difference must not be lost."""
        unit = Fraction(2) ** -_exponent(_MOST_PARTS / (self._reach(steps) + abs(constant)))
        sizes = sorted({Fraction(0), *(abs(step) for step, _ in steps)})
        if any(0 < abs(size - Fraction(f"{float(size):.9g}")) < size / 10**15 for size in sizes):
            raise InputError(TOO_LONG)
        if len(sizes) > 1 and sizes[1] < _LEAST_ROUNDED_WEIGHT * unit:
            raise InputError(TOO_LONG)
        if any(larger - smaller < unit for smaller, larger in pairwise(sizes)):
            raise InputError(TOO_LONG)
        return unit

    def _equate(
        self, result: int, steps: Sequence[tuple[Fraction, int]], constant: Fraction, unit: Fraction
    ) -> None:
        weights = *(_fitting(round(step / unit)) for step, _ in steps), -1
        variables = *(variable for _, variable in steps), result
        self.post("int_lin_eq", weights, variables, round(-constant / unit), defines=result)

    def _new_float(self, grid: Grid) -> int:
        _fitting(2 * _parts(grid))  # Its equation has it on both sides.
        variable = self.auxiliary()
        self._grids.found[variable], self.denominators[variable] = grid, grid.denominator
        return variable


def _floats(operands: Sequence[Operand]) -> set[int]:
    return {operand.variable for operand in operands if type(operand) is FloatVariable}


def _parts(grid: Grid) -> int:
    """The most parts that a value has, or 0 if that is not known."""
    return ceil(max(map(abs, grid.interval)) * grid.denominator) if grid.interval else 0


def _merged(steps: Sequence[tuple[Fraction, int]]) -> list[tuple[Fraction, int]]:
    totals: dict[int, Fraction] = defaultdict(Fraction)
    for step, variable in steps:
        totals[variable] += step
    return [(step, variable) for variable, step in sorted(totals.items()) if step]


def _common_step(steps: Sequence[tuple[Fraction, int]]) -> Fraction:
    numerator = gcd(*(step.numerator for step, _ in steps))
    return Fraction(numerator or 1, lcm(*(step.denominator for step, _ in steps)))


def _exponent(value: Fraction) -> int:
    """Of a power of 2 that is below the value, and over a quarter of it."""
    return value.numerator.bit_length() - value.denominator.bit_length() - 1


def _fitting(value: Fraction | int) -> int:
    if abs(int(value)) >= MAGNITUDE_LIMIT:
        raise InputError(TOO_LONG)
    return int(value)
