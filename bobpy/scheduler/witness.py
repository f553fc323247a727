"""Checks proofs against solutions.

The checker sees only solutions, so it cannot tell that a part of a tree was lost. But a solution that is
better than the incumbent must lie in an open node of every strategy that splits. Each run tests that for the
solutions that it finds (`refuted`). A test can also follow one known solution, the witness, through a run.
"""

from collections.abc import Iterable, Iterator, Mapping
from math import inf

from bobpy.errors import SolverError
from bobpy.scheduler.state import Member, State
from bobpy.search.node import Node

#: A solution's values, by the variables of paths. It may lack those that an engine added for itself.
Values = Mapping[int, int]


def contradiction(claim: str) -> SolverError:
    return SolverError(f"internal error: {claim}, so no answer is claimed; please report it")


def refuted(state: State, values: Values, cost: float | None) -> Iterator[tuple[Member, str]]:
    """The strategies, and their claims, that this solution shows to be wrong. It is the best so far."""
    for member in state.members:
        if cost is not None and cost < member.bound:
            yield member, "bound"
        elif member.strategy.splits and not (
            member.dropped or any(_holds(node, values, cost) for node in _nodes(state, member))
        ):
            yield member, "proof of a subtree"


def _holds(node: Node, values: Values, cost: float | None) -> bool:
    """Whether the solution is, or may be, inside the node and within its bound."""
    if cost is not None and cost < node.bound:
        return False
    for at, decision in enumerate(node.path):
        if decision.variable not in values:
            return True
        if not decision.allows(values[decision.variable]):
            return at in node.open
    return True


class Witness:
    """Call `check` after each event. It raises `SolverError`, naming the decision that lost the solution."""

    def __init__(self, values: Values, cost: float | None) -> None:
        self._values, self._cost = values, cost
        self.checks = 0
        self._holders: dict[int, Node] = {}

    def check(self, state: State) -> None:
        best = state.incumbent
        if self._cost is not None and self._cost < state.bound:
            raise contradiction(f"the bound {state.bound} is above the witness's cost {self._cost}")
        if best is not None and (
            self._cost is None or (inf if best.cost is None else best.cost) <= self._cost
        ):
            return
        self.checks += 1
        for member in _sharing(state):
            nodes = list(_nodes(state, member))
            holders = [node for node in nodes if _holds(node, self._values, self._cost)]
            certain = [node for node in holders if all(d.variable in self._values for d in node.path)]
            name = member.strategy.name
            if len(certain) > 1:
                raise contradiction(f"{len(certain)} open nodes of strategy '{name}' hold the witness")
            if not holders:
                raise contradiction(f"strategy '{name}' lost the witness {self._place(member, nodes)}")
            self._holders[member.index] = holders[0]

    def _place(self, member: Member, nodes: list[Node]) -> str:
        """The deepest decision that the witness follows or, if the search has passed it, that it breaks."""

        def followed(node: Node) -> int:
            values = self._values
            broken = (at for at, d in enumerate(node.path) if not d.allows(values.get(d.variable, d.value)))
            return next(broken, len(node.path))

        holder = self._holders.get(member.index, Node(member.index))
        nearest = max([*nodes, holder], key=followed)
        if not nearest.path:
            return "at the root"
        at = min(followed(nearest), len(nearest.path) - 1)
        decision = nearest.path[at] if followed(nearest) > at else nearest.path[at].opposite()
        return (
            f"below the decision v{decision.variable} {decision.relation} {decision.value}, at depth {at + 1}"
        )


def _sharing(state: State) -> Iterable[Member]:
    return (member for member in state.live if member.strategy.splits)


def _nodes(state: State, member: Member) -> Iterable[Node]:
    yield from state.open_nodes(member)
    yield from member.abandoned
