"""Each constraint of `cp_model.proto` in the catalogue's terms, but for scheduling and graphs.

A rule takes the writer, the constraint's message, and the literals that enforce it. A global constraint has
no conditional form, so while it is not enforced, its arguments are replaced by ones that satisfy it.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.cpsat.writer import Ints, ProblemWriter
from bobpy.model.domain import Domain

#: An automaton becomes a table with a cell for each state and label.
_AUTOMATON_LIMIT = 20_000_000
#: For each node, the other end and the literal of each of its arcs.
Arcs = defaultdict[int, list[tuple[int, int]]]


def _bool_and(writer: ProblemWriter, message: Any, when: Ints) -> None:
    for literal in message.literals:
        writer.clause((literal,), when)


def _bool_xor(writer: ProblemWriter, message: Any, when: Ints) -> None:
    writer.require(when, "array_bool_xor", tuple(map(writer.truth, message.literals)))


def _function(compute: Callable[[ProblemWriter, list[int]], int | None]) -> Callable[..., None]:
    """A valid model never divides by 0, so a result can be computed whether or not it is enforced."""

    def rule(writer: ProblemWriter, message: Any, when: Ints) -> None:
        result = compute(writer, list(map(writer.expression, message.exprs)))
        if result is None:
            writer.clause((), when)
        else:
            writer.require(when, "int_eq", result, writer.expression(message.target))

    return rule


def _product(writer: ProblemWriter, factors: list[int]) -> int:
    return reduce(lambda a, b: writer.result("int_times", a, b), factors or [writer.constant(1)])


def _maximum(writer: ProblemWriter, operands: list[int]) -> int | None:
    if not operands:
        return None
    result = writer.auxiliary()
    writer.post("array_int_maximum", result, tuple(operands), defines=result)
    return result


def _operands(writer: ProblemWriter, message: Any) -> list[int]:
    """Older models list variables, and newer ones expressions."""
    return [*map(writer.signed, message.vars), *map(writer.expression, message.exprs)]


def unless_off(writer: ProblemWriter, when: Ints, variables: Ints, harmless: Sequence[int]) -> Ints:
    if not when:
        return tuple(variables)
    return tuple(writer.choose(when, v, writer.constant(value)) for v, value in zip(variables, harmless))


def _all_different(writer: ProblemWriter, message: Any, when: Ints) -> None:
    variables = list(map(writer.expression, message.exprs))
    writer.post("all_different", unless_off(writer, when, variables, range(len(variables))))


def _element(writer: ProblemWriter, message: Any, when: Ints) -> None:
    entries = tuple(_operands(writer, message))
    if message.vars:
        index, target = writer.sum((1,), (writer.signed(message.index),), 1), writer.signed(message.target)
    else:
        index, target = writer.expression(message.linear_index, 1), writer.expression(message.linear_target)
    if not entries:
        writer.clause((), when)
    elif not when:
        writer.post("array_var_int_element", index, entries, target)
    else:
        entry = writer.result(
            "array_var_int_element", writer.choose(when, index, writer.constant(1)), entries
        )
        writer.require(when, "int_eq", entry, target)


def _table(writer: ProblemWriter, message: Any, when: Ints) -> None:
    columns, cells = _operands(writer, message), tuple(message.values)
    if not columns:
        return
    if message.negated:
        for row in zip(*[iter(cells)] * len(columns)):
            pairs = zip(columns, map(writer.constant, row))
            writer.clause([~writer.test("int_eq", *pair) for pair in pairs], when)
    elif cells:
        writer.post("table", unless_off(writer, when, columns, cells), cells)
    else:
        writer.clause((), when)


def _automaton(writer: ProblemWriter, message: Any, when: Ints) -> None:
    """`regular` counts states and symbols from 1. An extra symbol and state stand for "not enforced"."""
    word, labels = _operands(writer, message), sorted(set(message.transition_label))
    if not (word and labels):
        if word or message.starting_state not in message.final_states:
            writer.clause((), when)
        return
    if labels[-1] - labels[0] < 2 * len(labels):
        labels = list(range(labels[0], labels[-1] + 1))
    symbols = {label: at for at, label in enumerate(labels, 1)}
    named = dict.fromkeys((message.starting_state, *message.transition_tail, *message.transition_head))
    states = {state: at for at, state in enumerate(named, 1)}
    width, off = len(symbols) + bool(when), len(states) + 1
    if off * width > _AUTOMATON_LIMIT:
        raise InputError(f"an automaton's states times its labels are over {_AUTOMATON_LIMIT:,}")
    moves = [0] * (off * width)
    for tail, label, head in zip(message.transition_tail, message.transition_label, message.transition_head):
        moves[(states[tail] - 1) * width + symbols[label] - 1] = states[head]
    letters = [_symbol(writer, letter, labels) for letter in word]
    if when:
        moves[width - 1] = moves[-1] = off
        for letter in letters:
            writer.require(when, "int_le", letter, writer.constant(len(symbols)))
    accepting = Domain.of([off, *(states[state] for state in message.final_states if state in states)])
    writer.post(
        "regular",
        unless_off(writer, when, letters, [width] * len(word)),
        off,
        width,
        tuple(moves),
        1,
        accepting,
    )


def _symbol(writer: ProblemWriter, letter: int, labels: Ints) -> int:
    """Its place among the labels, from 1. A value that is no label gives a number that is no place."""
    if labels[-1] - labels[0] < len(labels):
        return writer.sum((1,), (letter,), 1 - labels[0])
    tests = [writer.test("int_eq", letter, writer.constant(label)) for label in labels]
    return writer.sum(range(1, len(labels) + 1), tests)


def _inverse(writer: ProblemWriter, message: Any, when: Ints) -> None:
    forward, backward = (
        unless_off(writer, when, list(map(writer.signed, side)), range(len(side)))
        for side in (message.f_direct, message.f_inverse)
    )
    writer.post("inverse", forward, 0, backward, 0)


RULES: dict[str, Callable[[ProblemWriter, Any, Ints], None]] = {
    "bool_or": lambda writer, message, when: writer.clause(message.literals[:], when),
    "bool_and": _bool_and,
    "at_most_one": lambda writer, message, when: writer.count(message.literals[:], 0, 1, when),
    "exactly_one": lambda writer, message, when: writer.count(message.literals[:], 1, 1, when),
    "bool_xor": _bool_xor,
    "linear": lambda writer, message, when: writer.linear(*writer.terms(message), message.domain[:], when),
    "int_div": _function(lambda writer, operands: writer.result("int_div", *operands)),
    "int_mod": _function(lambda writer, operands: writer.result("int_mod", *operands)),
    "int_prod": _function(_product),
    "lin_max": _function(_maximum),
    "all_diff": _all_different,
    "element": _element,
    "table": _table,
    "automaton": _automaton,
    "inverse": _inverse,
}


def circuit(writer: ProblemWriter, message: Any, when: Ints) -> None:
    """A node without arcs is no part of the graph, and one whose loop is taken is left out of the tour."""
    places = {node: at for at, node in enumerate(sorted({*message.tails, *message.heads}))}
    leaving, entering = _arcs(message)
    successors = []
    for node in places:
        for arcs in (leaving[node], entering[node]):
            writer.count([literal for _, literal in arcs], 1, 1, when)
        heads, literals = [places[head] for head, _ in leaving[node]], [arc[1] for arc in leaving[node]]
        successors.append(writer.sum(*writer.weighted(heads, literals)))
        if not when and len(set(heads)) == len(heads):  # The sum alone would pass on only its bounds.
            writer.post("set_in", successors[-1], writer.constant(Domain.of(heads)))
            for head, literal in zip(heads, literals):
                writer.post("int_eq_reif", successors[-1], writer.constant(head), writer.truth(literal))
    may_skip = when or any(tail == head for tail, head in zip(message.tails, message.heads))
    writer.post(
        "subcircuit" if may_skip else "circuit", unless_off(writer, when, successors, range(len(places))), 0
    )


def routes(writer: ProblemWriter, message: Any, when: Ints) -> None:
    """Each node has its number of steps to the depot, node 0, which a cycle elsewhere could not have."""
    leaving, entering = _arcs(message)
    nodes = sorted({*leaving, *entering} - {0})
    steps = {node: writer.auxiliary(Domain.range(1, len(nodes))) for node in nodes}
    none = writer.constant(0)
    for node in nodes:
        for arcs in (leaving[node], entering[node]):
            writer.count([literal for _, literal in arcs], 1, 1, when)
        onward = tuple(none if head in (0, node) else steps[head] for head, _ in leaving[node])
        taken = writer.sum(*writer.weighted(range(1, len(onward) + 1), [arc[1] for arc in leaving[node]]))
        index = writer.choose(when, taken, writer.constant(len(onward) + 1))
        rest = writer.result(
            "array_var_int_element", index, (*onward, none), domain=Domain.range(0, len(nodes))
        )
        writer.post("int_lin_eq", (1, -1), (rest, steps[node]), -1, defines=steps[node])


def _arcs(message: Any) -> tuple[Arcs, Arcs]:
    leaving: Arcs = defaultdict(list)
    entering: Arcs = defaultdict(list)
    for tail, head, literal in zip(message.tails, message.heads, message.literals):
        leaving[tail].append((head, literal))
        entering[head].append((tail, literal))
    return leaving, entering
