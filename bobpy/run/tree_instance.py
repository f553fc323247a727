"""A Python tree as a session searches it."""

import math
from collections.abc import Sequence
from numbers import Rational
from typing import TYPE_CHECKING, Any

from bobpy.engines import strategy_on
from bobpy.engines.tree import marks
from bobpy.engines.tree.definition import Tree, goal_of, number, orders_of
from bobpy.engines.tree.trail import Trail, another_tree
from bobpy.engines.tree.walk import Located
from bobpy.errors import InputError, unknown
from bobpy.processes import by_value
from bobpy.run.options import Options
from bobpy.search.engine import Solution, Task
from bobpy.search.node import Decision, Node
from bobpy.search.strategy import Strategy

if TYPE_CHECKING:
    from bobpy.engines.tree.fingerprint import Fingerprint


class TreeInstance:
    """A `Tree`, whose strategies are its orders of children."""

    problem = None
    infeasible = False
    files: Sequence[str] = ()

    def __init__(self, tree: Tree[Any]) -> None:
        self.payload, self.source = tree, tree.name
        self._value, self._sign = goal_of(tree)
        self.optimises = self._value is not None
        self._names = list(orders_of(tree))
        self._racing = self._names
        self._trails = [Trail(tree.root, children) for children in orders_of(tree).values()]
        self._fingerprint: Fingerprint | None = None
        by_value.introduce(tree)

    def portfolio(self, options: Options, task: Task) -> tuple[Strategy, ...]:
        """The child orders are the strategies."""
        chosen: Any = self._names if options.strategies is None else options.strategies
        if isinstance(chosen, int) and 1 <= chosen <= len(self._names):
            chosen = self._names[:chosen]
        elif isinstance(chosen, str):
            chosen = [chosen] if chosen in self._names else [name.strip() for name in chosen.split(",")]
        if not isinstance(chosen, list | tuple) or not chosen:
            raise InputError(f"a tree's strategies are its child orders: {', '.join(self._names)}")
        for name in chosen:
            if name not in self._names:
                raise InputError(unknown("child order", str(name), self._names))
        self._racing = list(dict.fromkeys(chosen))
        return tuple(strategy_on("tree", name, {"order": self._names.index(name)}) for name in self._racing)

    def fault_in(self, solution: Solution) -> str | None:
        """The fault would be in the user's functions, so it is raised as bad input."""
        if self._judged(solution.values, solution.cost is not None) != solution:
            raise another_tree()
        return None

    def values_of(self) -> None:
        return None

    def row_of(self, solution: Solution) -> Any:
        return self._trails[solution.values[0]].nodes_along(solution.values[1:])[-1]

    def present(self, row: Any) -> Any:
        return row.node if isinstance(row, Located) else row

    def objective(self, cost: float) -> float:
        return self._sign * cost

    def caveat(self, best: Solution | None, task: Task) -> str | None:
        """A wrong bound cuts off solutions unseen, but it may show on the way to the best one."""
        if best is None or best.cost is None or self.payload.bound is None:
            return None
        value = self.objective(best.cost)
        for node in self._trails[best.values[0]].nodes_along(best.values[1:]):
            limit = self.payload.bound(node)
            if self._sign * limit > best.cost and not _nearly_equal(limit, value):
                return (
                    f"'bound' gave {limit} for a node that leads to a solution of value {value}, so nothing "
                    f"is proven; a bound is never {'above' if self._sign > 0 else 'below'} such a value"
                )
        return None

    def start_from(self, given: Any) -> tuple[Solution | None, str]:
        raise InputError("a tree takes no initial solution")

    def fingerprint(self) -> str:
        from bobpy.engines.tree.fingerprint import Fingerprint

        self._fingerprint = self._fingerprint or Fingerprint(self.payload)
        return self._fingerprint.text

    def sample(self) -> str:
        """The fingerprint that checkpoints of formats 1 and 2 have."""
        return marks.sample(self.payload)

    def finish(self) -> None:
        """After the last call of the tree's functions in a search."""
        if self._fingerprint:
            self._fingerprint.allow_own_changes()

    def save_node(self, node: Node) -> Any:
        return [node.path, node.open, self._racing[node.strategy]]

    def load_node(self, strategy: int, saved: Any) -> Node:
        decisions, opened, order = saved
        if order != self._racing[strategy]:
            raise InputError(
                f"the checkpoint follows the child order '{order}'; put that first in 'strategies'"
            )
        path = tuple(Decision.stored(*decision) for decision in decisions)
        return Node(strategy, path, tuple(range(len(path))[at] for at in opened))

    def save_solution(self, solution: Solution) -> Any:
        return solution.values

    def save_answer(self, solution: Solution) -> dict[str, Any]:
        return {}

    def load_solution(self, saved: Any) -> Solution:
        if (solution := self._judged(tuple(saved), self.optimises)) is None:
            raise another_tree()
        return solution

    def save_row(self, row: Located) -> Any:
        return row.values

    def load_row(self, saved: Any) -> Located:
        return Located(self.row_of(Solution(tuple(saved))), tuple(saved))

    def _judged(self, values: tuple[int, ...], with_cost: bool) -> Solution | None:
        node, is_solution = self.row_of(Solution(values)), self.payload.is_solution
        if is_solution is not None and not is_solution(node):
            return None
        if self._value is None or not with_cost:
            return Solution(values)
        return Solution(values, self._sign * number(self._value(node)))


def _nearly_equal(limit: Any, value: Any) -> bool:
    """Floats that were added up in another order may differ a little."""
    exact = isinstance(limit, Rational) and isinstance(value, Rational)
    return not exact and math.isclose(limit, value, rel_tol=1e-6, abs_tol=1e-9)
