"""Copies a valid `CpModelProto` into a few NumPy arrays, with no Python object for each constraint.

A constraint becomes some linear expressions and some constants, in the order that `_arguments` gives.
Constraints of one kind and size share a `ConstraintGroup`, in which each is a row of two matrices.
"""

from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from bobpy.errors import InputError, abridged

#: Work is counted in numbers copied. This many take a few milliseconds.
_STEP = 40_000
#: What it costs to open a message, in the same unit.
_MESSAGE_WORK = 30
#: These kinds have one expression, the number of their literals that hold.
_COUNTING = frozenset(("bool_or", "bool_and", "at_most_one", "exactly_one", "bool_xor"))
_ANYTHING = -(1 << 63), (1 << 63) - 1

_Ints = Sequence[int]
#: References, coefficients and offset.
_Expression = tuple[_Ints, _Ints, int]


class ConstraintGroup(NamedTuple):
    """Constraints of one kind with equally many expressions, and equally many constants."""

    kind: str
    #: Where each is among the model's constraints, in rising order.
    positions: np.ndarray
    #: For each, a row with the numbers of its expressions.
    expressions: np.ndarray
    constants: np.ndarray


@dataclass(frozen=True)
class ModelArrays:
    """The objective's domain and the assumptions count as two more constraints, after the model's own."""

    variable_count: int
    constraint_count: int
    #: Variables with equally many ranges, and for each a row with the ends of these.
    domains: list[tuple[np.ndarray, np.ndarray]]
    #: The terms of all expressions.
    #: A reference `~v` is 1 minus variable `v`, as only literals may be negated.
    references: np.ndarray
    coefficients: np.ndarray
    #: The terms of expression `e` are those from `starts[e]` up to `starts[e + 1]`.
    starts: np.ndarray
    offsets: np.ndarray
    groups: list[ConstraintGroup]
    #: Every enforcement literal, and the position of its constraint.
    conditions: np.ndarray
    conditioned: np.ndarray
    #: The number of the integer objective's expression, which is without the offset and the scale.
    objective: int | None
    objective_offset: float
    names: "_Names"

    def describe(self, position: int) -> str:
        if position >= self.constraint_count - 2:
            return ("the objective's domain", "the assumptions")[position - self.constraint_count]
        name = self.names.get(position)
        return f"constraint {position}" + (f" ({abridged(name, 80, '...')!r})" if name else "")


def arrays_in_steps(model: Any) -> Generator[None, None, ModelArrays]:
    """Yields every few milliseconds, so that the caller can poll."""
    domains = yield from _domains(model.variables)
    builder = _Builder()
    yield from builder.add_constraints(model.constraints)
    count, objective = len(model.constraints), None
    if model.HasField("objective"):
        objective, given = len(builder.offsets), model.objective
        yield from builder.add("linear", count, [(given.vars, given.coeffs, 0)], [given.domain or _ANYTHING])
    if model.assumptions:
        yield from builder.add("bool_and", count + 1, [_count(model.assumptions)], [[len(model.assumptions)]])
    groups = []
    for (kind, arity, width), (positions, firsts, constants) in builder.groups.items():
        expressions = np.asarray(firsts)[:, None] + np.arange(arity, dtype=np.int32)
        matrix = np.asarray(constants).reshape(len(positions), width)
        groups.append(ConstraintGroup(kind, np.asarray(positions), expressions, matrix))
        yield
    return ModelArrays(
        variable_count=len(model.variables),
        constraint_count=count + 2,
        domains=domains,
        references=np.asarray(builder.references),
        coefficients=np.asarray(builder.coefficients),
        starts=np.asarray(builder.starts),
        offsets=np.asarray(builder.offsets),
        groups=groups,
        conditions=np.asarray(builder.conditions),
        conditioned=np.asarray(builder.conditioned),
        objective=objective,
        objective_offset=model.objective.offset,
        names=builder.names,
    )


def _domains(variables: Iterable[Any]) -> Generator[None, None, list[tuple[np.ndarray, np.ndarray]]]:
    by_width: dict[int, tuple[array[int], array[int]]] = defaultdict(lambda: (array("i"), array("q")))
    work = 0
    for index, variable in enumerate(variables):
        ends = variable.domain[:]
        indices, all_ends = by_width[len(ends)]
        indices.append(index)
        all_ends.fromlist(ends)
        work += _MESSAGE_WORK + len(ends)
        if work > _STEP:
            work = 0
            yield
    return [(np.asarray(i), np.asarray(ends).reshape(-1, width)) for width, (i, ends) in by_width.items()]


class _Names:
    """The constraints' names in one buffer."""

    def __init__(self) -> None:
        self._positions, self._starts, self._text = array("i"), array("q", [0]), bytearray()

    def add(self, position: int, name: str) -> None:
        self._text += name.encode()
        self._positions.append(position)
        self._starts.append(len(self._text))

    def get(self, position: int) -> str:
        at = bisect_left(self._positions, position)
        if at == len(self._positions) or self._positions[at] != position:
            return ""
        return self._text[self._starts[at] : self._starts[at + 1]].decode()


class _Builder:
    def __init__(self) -> None:
        self.references, self.coefficients = array("i"), array("q")
        self.starts, self.offsets = array("q", [0]), array("q")
        self.conditions, self.conditioned, self.names = array("i"), array("i"), _Names()
        #: By kind and numbers of expressions and constants: the positions, first expressions and constants.
        self.groups: dict[tuple[str, int, int], tuple[array[int], array[int], array[int]]] = defaultdict(
            lambda: (array("i"), array("i"), array("q"))
        )
        self._work = 0

    def add_constraints(self, constraints: Iterable[Any]) -> Iterator[None]:
        for position, constraint in enumerate(constraints):
            self._work += _MESSAGE_WORK
            if self._work > _STEP:
                self._work = 0
                yield
            kind = constraint.WhichOneof("constraint")
            if kind is None:
                continue
            if name := constraint.name:
                self.names.add(position, name)
            if literals := constraint.enforcement_literal:
                conditions = literals[:]
                self.conditions.fromlist(conditions)
                self.conditioned.fromlist([position] * len(conditions))
                self._work += len(conditions)
            body = getattr(constraint, kind)
            if kind == "linear" and len(variables := body.vars) < _STEP:
                self._add_sum(kind, position, variables[:], body.coeffs[:], body.domain[:])
            elif kind in _COUNTING and (count := len(literals := body.literals)) < _STEP:
                self._add_sum(kind, position, literals[:], [1] * count, [count] if kind == "bool_and" else [])
            elif kind in ("circuit", "routes"):
                yield from self._add_graph(kind, position, body)
            else:
                yield from self.add(kind, position, *_arguments(kind, body))

    def add(
        self, kind: str, position: int, expressions: Iterable[_Expression], constants: Sequence[_Ints]
    ) -> Iterator[None]:
        """Any constraint, however large. Its constants come in several lists, which are joined."""
        first = len(self.offsets)
        for references, coefficients, offset in expressions:
            if (count := len(references)) > _STEP:
                yield from self._copy(references, self.references)
                yield from self._copy(coefficients, self.coefficients)
            elif count:
                self.references.extend(references[:])
                self.coefficients.extend(coefficients[:])
            self.starts.append(len(self.references))
            self.offsets.append(offset)
            self._work += _MESSAGE_WORK + count
            if self._work > _STEP:
                self._work = 0
                yield
        positions, firsts, joined = self.groups[kind, len(self.offsets) - first, sum(map(len, constants))]
        positions.append(position)
        firsts.append(first)
        for numbers in constants:
            yield from self._copy(numbers, joined)

    def _add_sum(
        self, kind: str, position: int, references: list[int], coefficients: list[int], constants: list[int]
    ) -> None:
        """What `add` does for one short expression, in half the time. Large models have little else."""
        positions, firsts, joined = self.groups[kind, 1, len(constants)]
        positions.append(position)
        firsts.append(len(self.offsets))
        joined.fromlist(constants)
        self.references.fromlist(references)
        self.coefficients.fromlist(coefficients)
        self.starts.append(len(self.references))
        self.offsets.append(0)
        self._work += len(references) + len(constants)

    def _add_graph(self, kind: str, position: int, graph: Any) -> Iterator[None]:
        """The expressions are the arcs' literals. The constants are the number of nodes, tails and heads."""
        nodes: set[int] = set()
        for at in range(0, len(graph.tails), _STEP):
            nodes.update(graph.tails[at : at + _STEP], graph.heads[at : at + _STEP])
            yield
        constants = [len(nodes)], graph.tails, graph.heads
        yield from self.add(kind, position, _singles(graph.literals), constants)

    def _copy(self, numbers: _Ints, target: "array[int]") -> Iterator[None]:
        for at in range(0, len(numbers), _STEP):
            target.extend(part := numbers[at : at + _STEP])
            self._work += len(part)
            if self._work > _STEP:
                self._work = 0
                yield


def _arguments(kind: str, body: Any) -> tuple[Iterable[_Expression], Sequence[_Ints]]:
    """A constraint's expressions and constants. Older models list variables, and newer ones expressions."""
    match kind:
        case "interval":
            return _expressions((body.start, body.size, body.end)), ()
        case "lin_max" | "int_prod" | "int_div" | "int_mod":
            return _expressions((body.target,), body.exprs), ()
        case "all_diff":
            return _expressions(body.exprs), ()
        case "element" if body.vars:
            return _singles((body.index, body.target), body.vars), ()
        case "element":
            return _expressions((body.linear_index, body.linear_target), body.exprs), ()
        case "table":
            return chain(_singles(body.vars), _expressions(body.exprs)), ([body.negated], body.values)
        case "automaton":
            header = body.starting_state, len(body.final_states)
            transitions = body.transition_tail, body.transition_label, body.transition_head
            word = chain(_singles(body.vars), _expressions(body.exprs))
            return word, (header, body.final_states, *transitions)
        case "inverse":
            return _singles(body.f_direct, body.f_inverse), ()
        case "no_overlap":
            return (), (body.intervals,)
        case "no_overlap_2d":
            return (), (body.x_intervals, body.y_intervals)
        case "cumulative":
            return _expressions((body.capacity,), body.demands), (body.intervals,)
        case "reservoir":
            always = repeat(((), (), 1), len(body.time_exprs))
            actives = _singles(body.active_literals) if body.active_literals else always
            events = chain(_expressions(body.time_exprs, body.level_changes), actives)
            return events, ([body.min_level, body.max_level],)
        case "linear":
            return [(body.vars, body.coeffs, 0)], (body.domain,)
        case _ if kind in _COUNTING:
            return [_count(body.literals)], [[len(body.literals)]] if kind == "bool_and" else ()
    raise InputError(f"the CP-SAT constraint '{kind}' is not supported")


def _expressions(*messages: Iterable[Any]) -> Iterator[_Expression]:
    return ((message.vars, message.coeffs, message.offset) for message in chain(*messages))


def _singles(*references: Iterable[int]) -> Iterator[_Expression]:
    """An expression for each variable or literal."""
    return (((reference,), (1,), 0) for reference in chain(*references))


def _count(literals: _Ints) -> _Expression:
    return literals, [1] * len(literals), 0
