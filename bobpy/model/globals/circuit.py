"""`circuit(successors, first)`, one tour of all nodes, and `subcircuit`, which skips those that loop."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bobpy.model.domain import Domain
from bobpy.model.globals._definition import Global, Ints, places

if TYPE_CHECKING:
    from bobpy.model.builder import Builder


def _is_subcircuit(successors: Ints, first: int) -> bool:
    after = [successor - first for successor in successors]
    if sorted(after) != list(range(len(after))):
        return False
    visited = [node for node, successor in enumerate(after) if successor != node]
    if not visited:
        return True
    node, length = after[visited[0]], 1
    while node != visited[0]:
        node, length = after[node], length + 1
    return length == len(visited)


def _is_circuit(successors: Ints, first: int) -> bool:
    loops = any(successor == node for node, successor in enumerate(successors, first))
    return not loops and _is_subcircuit(successors, first)


def _decompose_circuit(builder: Builder, successors: Ints, first: int) -> None:
    for node, successor in enumerate(successors, first):
        builder.restrict(successor, places(successors, first) - Domain.range(node, node))
    builder.post("subcircuit", successors, first)


def _decompose_subcircuit(builder: Builder, successors: Ints, first: int) -> None:
    """Ranks count the steps from one visited node. A second cycle has no rank 0 to come back to."""
    for successor in successors:
        builder.restrict(successor, places(successors, first))
    if len(successors) < 2:
        return
    builder.post("all_different", successors)
    steps = Domain.range(0, len(successors) - 1)
    ranks = tuple(builder.variable(steps) for _ in successors)
    begun = ~builder.true
    # Rank 0 goes to the first visited node in this order, so one that is sure to be visited leads.
    nodes = sorted(
        places(successors, first), key=lambda node: node in builder.domains[successors[node - first]]
    )
    for node in nodes:
        successor, rank = successors[node - first], ranks[node - first]
        skipped = builder.equals(successor, node)
        builder.post("or_reif", (skipped, ~begun), builder.equals(rank, 0))
        begun = builder.any_of((begun, ~skipped))
        index = successor if first == 1 else builder.sum([(1, successor)], 1 - first, places(successors, 1))
        following = builder.result("var_element", index, ranks, domain=steps)
        builder.clause(builder.equals(following, 0), builder.test([(1, following), (-1, rank)], "eq", 1))


DEFINED = [
    Global("circuit", "In", _is_circuit, _decompose_circuit),
    Global("subcircuit", "In", _is_subcircuit, _decompose_subcircuit),
]
