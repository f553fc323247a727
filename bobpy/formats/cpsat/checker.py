"""Checks a solution against a valid `CpModelProto`, without CP-SAT and without a `Problem`.

A rule takes a matrix with the values of some constraints' expressions and one with their constants, as
`arrays.py` lays them out, and says for each row whether it holds. In a valid model every expression, load and
level fits in 64 bits while the variables are within their domains, so these are checked first.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush
from typing import Any

import numpy as np

from bobpy.formats.cpsat.arrays import ModelArrays, arrays_in_steps

_Array = np.ndarray
#: For each position of an interval: its start, its end, and whether it is present.
_Intervals = tuple[_Array, _Array, _Array]

_LATEST = (1 << 63) - 1


class ModelChecker:
    """Run `prepare` to its end first. After that it holds no reference to the message."""

    arrays: ModelArrays

    def __init__(self, message: Any) -> None:
        self._message = message

    def prepare(self) -> Iterator[None]:
        """Yields every few milliseconds, so that the caller can poll and give up."""
        if self._message is not None:
            self.arrays = yield from arrays_in_steps(self._message)
            self._message = None

    def violation(self, values: Sequence[int] | _Array) -> str | None:
        """What is wrong with these values of the model's variables, if anything."""
        arrays = self.arrays
        if len(values) != arrays.variable_count:
            return f"there are {len(values)} values for {arrays.variable_count} variables"
        try:
            solution = np.asarray(values, np.int64)
        except OverflowError:
            return "a value does not fit in 64 bits"
        for variables, ends in arrays.domains:
            inside = _within(solution.take(variables)[:, None], ends)
            if not inside[at := inside.argmin()]:
                return f"the value {solution[variables[at]]} of variable {variables[at]} is not in its domain"
        holds = self._holds(solution)
        return None if holds[at := holds.argmin()] else f"the solution breaks {arrays.describe(int(at))}"

    def _holds(self, solution: _Array) -> _Array:
        """For each constraint, whether it is satisfied or not enforced."""
        arrays = self.arrays
        # An index `~v` counts from the end, and so finds 1 minus variable `v`.
        referenced = np.concatenate((solution, 1 - solution[::-1]))
        sums = _sums(arrays, referenced)
        off = np.zeros(arrays.constraint_count, bool)
        if len(arrays.conditions):
            off[arrays.conditioned.compress(referenced.take(arrays.conditions) == 0)] = True
        holds, intervals = ~off, None
        for kind, positions, expressions, constants in arrays.groups:
            if kind in _RULES:
                holds[positions] = _RULES[kind](sums.take(expressions), constants)
            else:
                intervals = intervals or _intervals(arrays, sums, off)
                holds[positions] = _SCHEDULING_RULES[kind](sums.take(expressions), constants, intervals)
        return holds | off


def _sums(arrays: ModelArrays, referenced: _Array) -> _Array:
    """The running total may wrap around. Its differences are exact all the same, as each fits in 64 bits."""
    running = np.zeros(len(arrays.references) + 1, np.int64)
    terms = running[1:]
    np.multiply(referenced.take(arrays.references), arrays.coefficients, out=terms)
    np.add.accumulate(terms, out=terms)
    totals = running.take(arrays.starts)
    return totals[1:] - totals[:-1] + arrays.offsets


def _within(values: _Array, ends: _Array) -> _Array:
    if ends.shape[1] == 2:
        value = values[:, 0]
        return (ends[:, 0] <= value) & (value <= ends[:, 1])
    return _any((ends[:, ::2] <= values) & (values <= ends[:, 1::2]))


def _any(truths: _Array) -> _Array:
    return np.logical_or.reduce(truths, axis=-1)


def _all(truths: _Array) -> _Array:
    return np.logical_and.reduce(truths, axis=-1)


def _maximum(values: _Array, _: _Array) -> _Array:
    """No target is as low as the maximum of nothing."""
    return values[:, 0] == np.maximum.reduce(values[:, 1:], axis=1, initial=~_LATEST)


def _product(values: _Array, _: _Array) -> _Array:
    """The product of integers may wrap around to the target, but then that of floats is far from it."""
    target, factors = values[:, 0], values[:, 1:]
    near = abs(np.multiply.reduce(factors, axis=1, dtype=float) - target) < 2.0**62
    return near & (np.multiply.reduce(factors, axis=1) == target)


def _division(values: _Array, _: _Array) -> _Array:
    """It rounds towards 0. In a valid model no divisor can be 0."""
    target, dividend, divisor = values.T
    return target == (dividend - np.fmod(dividend, divisor)) // divisor


def _all_different(values: _Array, _: _Array) -> _Array:
    values.sort()
    return _all(values[:, 1:] != values[:, :-1])


def _element(values: _Array, _: _Array) -> _Array:
    index, target, entries = values[:, :1], values[:, 1:2], values[:, 2:]
    return _any((index == np.arange(entries.shape[1])) & (entries == target))


def _table(values: _Array, constants: _Array) -> _Array:
    count, arity = values.shape
    if not arity:
        return np.ones(count, bool)
    negated, tuples = constants[:, 0], constants[:, 1:].reshape(count, constants[0, 1:].size // arity, arity)
    return _any(_all(tuples == values[:, None, :])) != negated


def _inverse(values: _Array, _: _Array) -> _Array:
    size = values.shape[1] // 2
    direct, inverse = values[:, :size], values[:, size:]
    inside = (direct >= 0) & (direct < size)
    return _all(inside & (_in_order(inverse, direct * inside) == np.arange(size)))


def _reservoir(values: _Array, limits: _Array) -> _Array:
    """The level counts only after the last of the events at one time."""
    size = values.shape[1] // 3
    times, changes = values[:, :size], values[:, size : 2 * size] * values[:, 2 * size :]
    order = times.argsort()
    times, levels = _in_order(times, order), _in_order(changes, order).cumsum(axis=1)
    allowed = (limits[:, :1] <= levels) & (levels <= limits[:, 1:])
    allowed[:, :-1] |= times[:, :-1] == times[:, 1:]
    return _all(allowed)


def _in_order(matrix: _Array, columns: _Array) -> _Array:
    return matrix[np.arange(len(matrix))[:, None], columns]


def _row_by_row(rule: Callable[[_Array, _Array], bool]) -> Callable[[_Array, _Array], _Array]:
    return lambda values, constants: np.fromiter(map(rule, values, constants), bool, len(values))


def _accepts(word: _Array, constants: _Array) -> bool:
    state, final_count = constants[:2].tolist()
    tails, labels, heads = constants[2 + final_count :].reshape(3, -1).tolist()
    transitions = dict(zip(zip(tails, labels), heads))
    for label in word.tolist():
        state = transitions.get((state, label))
    return state in constants[2 : 2 + final_count].tolist()


def _chosen_arcs(literals: _Array, constants: _Array) -> tuple[int, list[int], list[int]]:
    """The number of nodes, and the tails and heads of the arcs that are taken."""
    tails, heads = constants[1:].reshape(2, -1).compress(literals, axis=1).tolist()
    return int(constants[0]), tails, heads


def _is_circuit(literals: _Array, constants: _Array) -> bool:
    """A node whose loop is taken is left out of the tour."""
    nodes, tails, heads = _chosen_arcs(literals, constants)
    if not nodes == len(tails) == len(set(tails)) == len(set(heads)):
        return False
    successors = {tail: head for tail, head in zip(tails, heads) if tail != head}
    node = next(iter(successors), None)
    while node in successors:
        node = successors.pop(node)
    return not successors


def _are_routes(literals: _Array, constants: _Array) -> bool:
    """Each node but the depot, node 0, is entered and left once: by its loop, or on a route of the depot."""
    nodes, tails, heads = _chosen_arcs(literals, constants)
    customers = list(range(1, nodes))
    if sorted(filter(None, tails)) != customers or sorted(filter(None, heads)) != customers:
        return False
    successors = {tail: head for tail, head in zip(tails, heads) if tail not in (0, head)}
    for tail, node in zip(tails, heads):
        while tail == 0 and node != 0:
            node = successors.pop(node)
    return not successors


def _intervals(arrays: ModelArrays, sums: _Array, off: _Array) -> _Intervals:
    starts, ends = np.zeros((2, arrays.constraint_count), np.int64)
    for kind, positions, expressions, _ in arrays.groups:
        if kind == "interval":
            starts[positions], ends[positions] = sums.take(expressions[:, 0]), sums.take(expressions[:, 2])
    # One that ends before it starts is reported by itself, and so may be passed over in the others.
    return starts, ends, ~off & (starts <= ends)


def _no_overlap(_: _Array, tasks: _Array, intervals: _Intervals) -> _Array:
    """An interval of size 0 may not lie inside another. The absent ones are put after all others."""
    present = intervals[2].take(tasks)
    starts, ends = (np.where(present, times.take(tasks), _LATEST) for times in intervals[:2])
    order = np.lexsort((ends, starts))
    return _all(_in_order(ends, order[:, :-1]) <= _in_order(starts, order[:, 1:]))


def _cumulative(values: _Array, tasks: _Array, intervals: _Intervals) -> _Array:
    """At each time, the tasks that end give back their demands before the others take theirs."""
    starts, ends, present = (column.take(tasks) for column in intervals)
    capacity, demands = values[:, 0], values[:, 1:] * present
    order = np.concatenate((ends, starts), axis=1).argsort(kind="stable")
    loads = _in_order(np.concatenate((-demands, demands), axis=1), order).cumsum(axis=1)
    return np.maximum.reduce(loads, axis=1, initial=0) <= capacity


def _no_overlap_2d(_: _Array, sides: _Array, intervals: _Intervals) -> _Array:
    starts, ends, present = intervals
    holds = []
    for row in sides:
        across, up = row.reshape(2, -1)
        boxes = np.array((starts[across], ends[across], starts[up], ends[up])).T
        holds.append(_are_apart(boxes[present[across] & present[up]].tolist()))
    return np.array(holds)


def _are_apart(boxes: list[list[int]]) -> bool:
    """A line sweeps to the right. A box without area may touch another, but not cross it or lie in it."""
    crossed: list[tuple[int, int]] = []  # The bottom and top of each box on the line, from the lowest up.
    leaving: list[tuple[int, tuple[int, int]]] = []
    for left, right, bottom, top in sorted(boxes):
        while leaving and leaving[0][0] <= left:
            del crossed[bisect_left(crossed, heappop(leaving)[1])]
        at = bisect_left(crossed, (bottom, top))
        if (at > 0 and crossed[at - 1][1] > bottom) or (at < len(crossed) and crossed[at][0] < top):
            return False
        crossed.insert(at, (bottom, top))
        heappush(leaving, (right, (bottom, top)))
    return True


_RULES: dict[str, Callable[[_Array, _Array], _Array]] = {
    "linear": _within,
    "bool_or": lambda true, _: true[:, 0] >= 1,
    "bool_and": lambda true, count: true[:, 0] == count[:, 0],
    "at_most_one": lambda true, _: true[:, 0] <= 1,
    "exactly_one": lambda true, _: true[:, 0] == 1,
    "bool_xor": lambda true, _: true[:, 0] & 1 == 1,
    "interval": lambda values, _: (values[:, 1] >= 0) & (values[:, 0] + values[:, 1] == values[:, 2]),
    "lin_max": _maximum,
    "int_prod": _product,
    "int_div": _division,
    "int_mod": lambda values, _: values[:, 0] == np.fmod(values[:, 1], values[:, 2]),
    "all_diff": _all_different,
    "element": _element,
    "table": _table,
    "inverse": _inverse,
    "reservoir": _reservoir,
    "automaton": _row_by_row(_accepts),
    "circuit": _row_by_row(_is_circuit),
    "routes": _row_by_row(_are_routes),
}
_SCHEDULING_RULES = {"no_overlap": _no_overlap, "cumulative": _cumulative, "no_overlap_2d": _no_overlap_2d}
