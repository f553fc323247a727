"""Turns a `Flat` into a `ScoringProgram`: definitions become cells, and every other constraint a check."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from typing import Any

from bobpy.engines.lns.evaluation.dependencies import STRIDE, find_dependencies
from bobpy.engines.lns.evaluation.program import (
    HIGHEST,
    LISTED_LIMIT,
    LOWEST,
    SHORT_SUM,
    Cell,
    Choices,
    Operation,
    ScoringProgram,
    Total,
    Unevaluable,
)
from bobpy.model.decompose import Native, decompose
from bobpy.model.domain import BOOLEAN, INTEGERS, Domain
from bobpy.model.flat import Flat, variable_of
from bobpy.model.problem import Constraint

_ZERO: Total = ((), 0)
#: all_different keeps a count for each value, so it is native only over this many values a variable.
_VALUES_PER_VARIABLE = 256


def _has_few_values(domains: Sequence[Domain], variables: Sequence[int]) -> bool:
    if not variables:
        return False
    width = max(domains[v].max for v in variables) - min(domains[v].min for v in variables)
    return width < _VALUES_PER_VARIABLE * len(variables)


NATIVE = {"all_different": Native(accepts=_has_few_values)}


def compile_program(flat: Flat) -> Generator[None, None, ScoringProgram]:
    """Yields now and then, so that the engine can pause. Raises `Unevaluable`."""
    lowered = decompose(flat, NATIVE)
    if lowered.infeasible:
        raise Unevaluable("it has no solution")
    decisions, definitions = yield from find_dependencies(lowered)
    compiler = _Compiler(lowered.domains, decisions)
    for count, (variable, position) in enumerate(definitions):
        compiler.define(variable, lowered.constraints[position])
        if count % STRIDE == 0:
            yield
    used = {position for _, position in definitions}
    for position, constraint in enumerate(lowered.constraints):
        if position not in used:
            compiler.check(constraint)
        if position % STRIDE == 0:
            yield
    return compiler.finish(flat)


def program_of(flat: Flat) -> ScoringProgram:
    """The same, without pauses."""
    steps = compile_program(flat)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


class _Compiler:
    def __init__(self, domains: list[Domain], decisions: list[int]) -> None:
        self.domains = domains
        self.program = ScoringProgram(tuple(decisions), [domains[v] for v in decisions])
        #: The value of each variable that is known so far.
        self.totals: dict[int, Total] = {v: ((), d.min) for v, d in enumerate(domains) if d.fixed}
        self.totals.update((v, self._add(Operation.SUM)) for v in decisions)
        #: The terms of the violation.
        self.checks: list[tuple[int, int]] = []
        self._tables: dict[tuple[int, ...], tuple[int, Domain]] = {}
        alike = len(set(self.program.domains)) == 1
        for variable, domain in zip(decisions, self.program.domains):
            holed = len(domain.spans) > 1
            if holed and domain.size <= LISTED_LIMIT:
                choices = Choices(domain.size, 0, self._table(tuple(domain))[0])
            else:
                choices = Choices(domain.max - domain.min + 1, domain.min, -1)
            self.program.choices.append(choices)
            if not alike or choices.size > domain.size:  # An exchange can bring in another's value.
                self._require_in(self.totals[variable], domain)

    def define(self, variable: int, constraint: Constraint) -> None:
        if constraint.name == "lin_eq":
            total, reach = self._solve_for(variable, constraint)
        elif constraint.name == "xor":
            (literal,) = (each for each in constraint.args[0] if variable_of(each) == variable)
            terms, offset = self._count(each for each in constraint.args[0] if each != literal)
            total, reach = self._add(Operation.PARITY, (terms, offset + (literal >= 0))), BOOLEAN
        else:
            total, reach = self._function(constraint.name, constraint.args)
        # A short sum needs no cell: its readers take its terms in.
        self.totals[variable] = total if len(total[0]) <= SHORT_SUM else self._add(Operation.SUM, total)
        domain = self.domains[variable]
        if reach is not domain and reach - domain:
            self._require_in(self.totals[variable], domain)

    def check(self, constraint: Constraint) -> None:
        name, args = constraint.name, constraint.args
        if name in ("lin_eq", "lin_le"):
            self._require(self._linear(*args[:2]), args[2] if name == "lin_eq" else LOWEST, args[2])
        elif name == "lin_ne":
            self.checks += self._test(self._linear(*args[:2]), args[2], args[2], True)[0]
        elif name == "clause":
            self._require(self._count(args[0]), 1, HIGHEST)
        elif name == "xor":
            terms, offset = self._count(args[0])
            self.checks += self._add(Operation.PARITY, (terms, offset + 1))[0]
        elif name == "all_different":
            reach = self._hull(args[0])
            self.checks += self._add(Operation.REPEATS, _ZERO, self._cells(args[0]), reach.min, reach.max)[0]
        else:
            terms, offset = self._linear([-1], [variable_of(args[-1])])
            (computed, _), _ = self._function(name, args)
            self._require((terms + computed, offset), 0, 0)

    def finish(self, flat: Flat) -> ScoringProgram:
        program = self.program
        program.cost = (
            _cell_of(self._add(Operation.SUM)) if flat.cost is None else self._cells([flat.cost])[0]
        )
        program.violation = _cell_of(self._add(Operation.SUM, (tuple(self.checks), 0)))
        program.variables = [self._linear([1], [variable]) for variable in range(len(flat.domains))]
        return program

    def _solve_for(self, variable: int, equation: Constraint) -> tuple[Total, Domain]:
        """The variable's value, and a set that holds it while the others are within their domains."""
        weights, variables, right = equation.args
        own = weights[variables.index(variable)]
        sign = 1 if own > 0 else -1
        weights = [0 if v == variable else -sign * weight for weight, v in zip(weights, variables)]
        terms, offset = self._linear(weights, variables)
        total = terms, _wrapped(offset + sign * right)
        if abs(own) == 1:
            ends = [(w * self.domains[v].min, w * self.domains[v].max) for w, v in zip(weights, variables)]
            return total, Domain.range(sign * right + sum(map(min, ends)), sign * right + sum(map(max, ends)))
        divisor = (_cell_of(self._add(Operation.SUM, ((), abs(own)))),)
        self._require(self._add(Operation.MOD, total, divisor), 0, 0)
        return self._add(Operation.DIV, total, divisor), INTEGERS

    def _function(self, name: str, args: tuple[Any, ...]) -> tuple[Total, Domain]:
        """The same for the variable in a constraint's last argument."""
        positive = args[-1] >= 0
        if name in ("lin_eq_reif", "lin_le_reif"):
            low = args[2] if name == "lin_eq_reif" else LOWEST
            return self._test(self._linear(*args[:2]), low, args[2], positive), BOOLEAN
        if name == "or_reif":
            return self._test(self._count(args[0]), 1, HIGHEST, positive), BOOLEAN
        if name in ("max", "min"):
            return self._add(Operation[name.upper()], _ZERO, self._cells(args[0])), self._hull(args[0])
        total, first = self._linear([1], args[:1]), self.domains[args[0]]
        if name == "in_reif":
            return self._member(total, args[1] & Domain.range(first.min, first.max), positive), BOOLEAN
        if name == "abs":
            return self._add(Operation.ABS, total), Domain.range(0, max(first.max, -first.min))
        if name == "element":
            return self._lookup(total, 1, args[1])
        if name == "var_element":
            return self._add(Operation.PICK, total, self._cells(args[1]), 1, len(args[1])), self._hull(
                args[1]
            )
        reach, second = INTEGERS, self.domains[args[1]]
        if name == "times":
            corners = [a * b for a in (first.min, first.max) for b in (second.min, second.max)]
            reach = Domain.range(min(corners), max(corners))
        return self._add(Operation[name.upper()], total, self._cells(args[1:2])), reach

    def _member(self, total: Total, members: Domain, wanted: bool) -> Total:
        """1 if the total's being among the members is as wanted, else 0."""
        if len(members.spans) < 2:
            return self._test(total, members.min, members.max, wanted)
        if members.max - members.min < LISTED_LIMIT:
            values = range(members.min - 1, members.max + 2)
            return self._lookup(total, values[0], tuple(int((v in members) == wanted) for v in values))[0]
        spans = tuple(self._test(total, low, high, True)[0][0] for low, high in members.spans)
        return self._test((spans, 0), 1, HIGHEST, wanted)

    def _test(self, total: Total, low: int, high: int, wanted: bool) -> Total:
        return self._add(Operation.WITHIN if wanted else Operation.WITHOUT, total, (), low, high)

    def _lookup(self, total: Total, first: int, table: tuple[int, ...]) -> tuple[Total, Domain]:
        at, values = self._table(table)
        return self._add(Operation.LOOKUP, total, (), first, first + len(table) - 1, at), values

    def _table(self, values: tuple[int, ...]) -> tuple[int, Domain]:
        entry = self._tables.get(values)
        if entry is None:
            entry = self._tables[values] = len(self.program.tables), Domain.of(set(values))
            self.program.tables += map(_fitted, values)
        return entry

    def _require(self, total: Total, low: int, high: int) -> None:
        self.checks += self._add(Operation.EXCESS, total, (), low, high)[0]

    def _require_in(self, total: Total, domain: Domain) -> None:
        if len(domain.spans) == 1:
            self._require(total, domain.min, domain.max)
        else:
            self.checks += self._member(total, domain, False)[0]

    def _linear(self, weights: Iterable[int], variables: Iterable[int]) -> Total:
        merged: dict[int, int] = {}
        offset = 0
        for weight, variable in zip(weights, variables):
            if weight:
                terms, constant = self.totals[variable]
                offset += weight * constant
                for inner, cell in terms:
                    merged[cell] = merged.get(cell, 0) + weight * inner
        return tuple((_wrapped(weight), cell) for cell, weight in merged.items() if weight), _wrapped(offset)

    def _count(self, literals: Iterable[int]) -> Total:
        """The number of literals that hold."""
        literals = list(literals)
        weights = [1 if literal >= 0 else -1 for literal in literals]
        terms, offset = self._linear(weights, map(variable_of, literals))
        return terms, offset + weights.count(-1)

    def _hull(self, variables: Sequence[int]) -> Domain:
        domains = [self.domains[v] for v in variables]
        return Domain.range(min(domain.min for domain in domains), max(domain.max for domain in domains))

    def _cells(self, variables: Sequence[int]) -> tuple[int, ...]:
        """Gives a cell to those that have none."""
        for variable in variables:
            terms, offset = total = self.totals[variable]
            if offset or len(terms) != 1 or terms[0][0] != 1:
                self.totals[variable] = self._add(Operation.SUM, total)
        return tuple(_cell_of(self.totals[variable]) for variable in variables)

    def _add(
        self,
        operation: Operation,
        total: Total = _ZERO,
        operands: tuple[int, ...] = (),
        low: int = 0,
        high: int = 0,
        at: int = 0,
    ) -> Total:
        """Returns the sum that is just the new cell."""
        cells = self.program.cells
        cells.append(Cell(operation, total[0], _wrapped(total[1]), operands, _fitted(low), _fitted(high), at))
        return ((1, len(cells) - 1),), 0


def _cell_of(total: Total) -> int:
    return total[0][0][1]


def _wrapped(value: int) -> int:
    """Sums are exact modulo 2^64, so their weights and offsets may wrap."""
    return (value - LOWEST) % (1 << 64) + LOWEST


def _fitted(value: int) -> int:
    """A bound beyond 64 bits is also beyond every value, and compares the same when cut to fit."""
    return LOWEST if value < LOWEST else min(value, HIGHEST)
