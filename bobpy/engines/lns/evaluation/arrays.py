"""The evaluator that needs only NumPy. A cell is a row, a candidate a column."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bobpy.engines.lns.evaluation.program import VIOLATION_CAP, Cell, Operation, ScoringProgram
from bobpy.engines.lns.evaluation.walks import SLACKS, BestCandidate, Integers, Readout, Walks

#: Rough costs, for estimates of effort that do not read the clock.
_SECONDS_PER_GROUP = 15e-6
_SECONDS_PER_NUMBER = 1.5e-9
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class ArrayEvaluator:
    """Takes a batch of walks with NumPy's array operations."""

    def __init__(self, program: ScoringProgram) -> None:
        self.program = program
        self.threads = 1
        self.tables = np.array(program.tables or [0], np.int64)
        self.choices = np.array(program.choices, np.int64)
        self._groups = _groups(program)
        self._readout = Readout(program)
        self._effort = 0.0
        #: Always consistent: each column is the evaluation of the decisions at its top.
        self._values = np.zeros((len(program.cells), 1), np.int64)
        self._refresh(np.ones(len(program.cells), bool))
        numbers = sum(group.reads.size + len(group.cells) for group in self._groups)
        even = (len(self._groups) + 4) * _SECONDS_PER_GROUP / (numbers * _SECONDS_PER_NUMBER)
        self.width = int(np.clip(even, 8, 256))

    def walk(self, walks: Walks, steps: range) -> BestCandidate:
        self._effort = 0.0
        walker = Walkers(self, walks)
        count = len(walks.slots)
        cells = walks.slots, np.arange(count)[:, None]
        decisions = np.repeat(walks.base[:, None], count, axis=1)
        decisions[cells] = walks.held
        costs, violations = self._evaluate(decisions)
        best, lowest, uphill, climbed = walks.held.copy(), np.full(count, walks.below), 0, 0

        def remember() -> None:
            better = (violations == 0) & (costs < lowest)
            best[better], lowest[better] = walks.held[better], costs[better]

        remember()
        for step in steps:
            walker.begin(step)
            walks.move.propose(walker, step)
            decisions[cells] = walker.trial
            cost, violation = self._evaluate(decisions)
            level = violation == violations
            rising = level & (cost > costs)
            rise = (cost - costs).view(np.uint64)
            allowed = rise <= walks.slack[(walker.keys % SLACKS).view(np.int64)].view(np.uint64)
            taken = (violation < violations) | (level & (allowed | ~rising))
            uphill, climbed = uphill + int(rising.sum()), climbed + int((rising & taken).sum())
            walks.held[taken], costs[taken], violations[taken] = (
                walker.trial[taken],
                cost[taken],
                violation[taken],
            )
            remember()
        winner, found = int(lowest.argmin()), None
        if lowest[winner] < walks.below:
            found = walks.base.copy()
            found[walks.slots[winner]] = best[winner]
        return BestCandidate(found, int(lowest[winner]), costs, violations, uphill, climbed, self._effort)

    def complete(self, decisions: Integers) -> tuple[int, ...]:
        self._evaluate(decisions[:, None])
        return self._readout(self._values[:, 0])

    def _evaluate(self, decisions: Integers) -> tuple[Integers, Integers]:
        if self._values.shape[1] != decisions.shape[1]:
            self._values = np.repeat(self._values[:, :1], decisions.shape[1], axis=1)
            self._effort += self._values.size * _SECONDS_PER_NUMBER
        touched = np.zeros(len(self._values), bool)
        touched[: len(decisions)] = (self._values[: len(decisions)] != decisions).any(axis=1)
        self._values[: len(decisions)] = decisions
        self._effort += 4 * (_SECONDS_PER_GROUP + decisions.size * _SECONDS_PER_NUMBER)
        self._refresh(touched)
        return self._values[self.program.cost].copy(), self._values[self.program.violation].copy()

    def _refresh(self, touched: NDArray[np.bool_]) -> None:
        """Compute again the cells that depend on a touched one."""
        for group in self._groups:
            stale = touched[group.reads].any(axis=1) if group.reads.size else touched[group.cells]
            rows = np.flatnonzero(stale)
            if len(rows):
                cells = group.cells[rows]
                self._values[cells] = group.compute(rows, self._values, self.tables)
                touched[cells] = True
            numbers = len(rows) * (group.reads.shape[1] + 1) * self._values.shape[1]
            self._effort += _SECONDS_PER_GROUP + numbers * _SECONDS_PER_NUMBER


class Walkers:
    """What a move works with: the functions of kernels.cl, over all walkers at once."""

    def __init__(self, evaluator: ArrayEvaluator, walks: Walks) -> None:
        self._tables, self._seeds, self._held = evaluator.tables, walks.seeds, walks.held
        self._sizes, self._lows, self._ats = np.moveaxis(evaluator.choices[walks.slots], 2, 0)
        self._rows = np.arange(len(walks.slots))
        self.slots, self.rank, self.team, self.widest = (
            walks.slots.shape[1],
            walks.ranks,
            walks.team,
            walks.widest,
        )

    def begin(self, step: int) -> None:
        self.trial = self._held.copy()
        self.keys = _scramble(self._seeds + np.uint64(step * int(_GOLDEN) % 2**64))

    def draw(self, number: int, limit: Integers | int) -> Integers:
        """The step's `number`th random number, below `limit`."""
        bits = _scramble(self.keys + np.uint64((number + 1) * int(_GOLDEN) % 2**64))
        return (bits >> np.uint64(1)).view(np.int64) % limit

    def size(self, slot: Integers | int) -> Integers:
        return self._sizes[self._rows, slot]

    def option(self, slot: Integers | int, index: Integers) -> Integers:
        at = self._ats[self._rows, slot]
        listed = self._tables.take(at + index, mode="clip")
        return np.where(at < 0, self._lows[self._rows, slot] + index, listed)

    def get(self, slot: Integers | int) -> Integers:
        return self.trial[self._rows, slot]

    def put(self, slot: Integers | int, value: Integers) -> None:
        self.trial[self._rows, slot] = value

    def swap(self, slot: Integers | int, other: Integers | int) -> None:
        value = self.get(slot)
        self.put(slot, self.get(other))
        self.put(other, value)

    def where(self, condition: NDArray[np.bool_], then: Integers, otherwise: Integers) -> Integers:
        return np.where(condition, then, otherwise)


def _scramble(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The output function of SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


class _Group:
    """Cells with the same operation and about the same shape, none of which needs another."""

    def __init__(self, indices: Sequence[int], cells: Sequence[Cell]) -> None:
        self.operation = cells[0].operation
        self.cells = np.array(indices)
        longest = max(len(cell.terms) for cell in cells)
        padded = [
            c.terms + ((0, c.terms[0][1]),) * (longest - len(c.terms)) if c.terms else () for c in cells
        ]
        terms = np.array(padded, np.int64).reshape(len(cells), longest, 2)
        self.weights, self.terms = terms[..., 0].copy(), terms[..., 1].copy()
        self.operands = np.array([cell.operands for cell in cells], np.int64)
        self.reads = np.concatenate([self.terms, self.operands], axis=1)
        self.constants = np.array([(c.offset, c.low, c.high, c.at) for c in cells], np.int64).T[..., None]

    def compute(self, rows: Integers, values: Integers, tables: Integers) -> Integers:
        operation, operands = self.operation, self.operands[rows]
        offset, low, high, at = self.constants[:, rows]
        if operation is Operation.MAX:
            return values[operands].max(axis=1)
        if operation is Operation.MIN:
            return values[operands].min(axis=1)
        if operation is Operation.REPEATS:
            ordered = np.sort(values[operands].clip(low[..., None], high[..., None]), axis=1)
            return (ordered[:, 1:] == ordered[:, :-1]).sum(axis=1)
        total = np.einsum("ct,ctw->cw", self.weights[rows], values[self.terms[rows]])
        total += offset
        match operation:
            case Operation.SUM:
                return total
            case Operation.WITHIN:
                return (total >= low) & (total <= high)
            case Operation.WITHOUT:
                return (total < low) | (total > high)
            case Operation.EXCESS:
                nearest = total.clip(low, high)
                distance = np.maximum(total, nearest) - np.minimum(total, nearest)
                return np.minimum(distance.view(np.uint64), VIOLATION_CAP).view(np.int64)
            case Operation.ABS:
                return np.abs(total)
            case Operation.PARITY:
                return total & 1
            case Operation.LOOKUP:
                return tables[total.clip(low, high) - low + at]
            case Operation.PICK:
                chosen = np.take_along_axis(operands, total.clip(low, high) - low, axis=1)
                return np.take_along_axis(values, chosen, axis=0)
            case Operation.TIMES:
                return total * values[operands[:, 0]]
        divisor = values[operands[:, 0]]
        trivial = (divisor >= -1) & (
            divisor <= 1
        )  # The processor traps on 0, and on -1 with the least integer.
        safe = np.where(trivial, 1, divisor)
        remainder = np.fmod(total, safe)
        if operation is Operation.MOD:
            return remainder
        return np.where(trivial, total * divisor, (total - remainder) // safe)


def _groups(program: ScoringProgram) -> list[_Group]:
    levels = [0] * len(program.decisions)
    members = defaultdict(list)
    for index in range(len(levels), len(program.cells)):
        cell = program.cells[index]
        level = 1 + max(
            [0, *(levels[read] for _, read in cell.terms), *(levels[read] for read in cell.operands)]
        )
        levels.append(level)
        members[level, cell.operation, len(cell.terms).bit_length(), len(cell.operands)].append(index)
    return [_Group(group, [program.cells[at] for at in group]) for _, group in sorted(members.items())]
