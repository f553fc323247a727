"""CP-SAT's circuits and routes, whose arcs are literals."""

from collections import defaultdict
from typing import Any

from bobpy.formats.cpsat.constraints import unless_off
from bobpy.formats.cpsat.writer import Ints, ProblemWriter
from bobpy.model.domain import Domain

#: For each node, the other end and the literal of each of its arcs.
Arcs = defaultdict[int, list[tuple[int, int]]]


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
    steps = {node: writer.variable(Domain.range(1, len(nodes))) for node in nodes}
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
