"""The depth-first engine: one native solver that serves every tree strategy of a worker."""

import contextlib
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from ortools.constraint_solver import pywrapcp

from bobpy.engines.dfs.branching import Brancher, cutoffs, far_half, phases_of, warm_up
from bobpy.engines.dfs.consistency import with_domain_consistency
from bobpy.engines.dfs.cuts import Cutter
from bobpy.engines.dfs.dives import Diver, Pace
from bobpy.engines.dfs.globals import NATIVE
from bobpy.engines.dfs.nearest import Nearest
from bobpy.engines.dfs.plugin import Plugin
from bobpy.engines.dfs.root import Root, Watchdog
from bobpy.engines.dfs.space import is_failure
from bobpy.engines.dfs.translate import translate
from bobpy.engines.dfs.walker import NativeStrategy, Walker
from bobpy.model.decompose import decompose
from bobpy.model.flat import Flat, Phase
from bobpy.model.long_division import with_long_divisions
from bobpy.search.engine import Job, Link, Solution
from bobpy.search.node import Decision, Node, Path, Size
from bobpy.search.strategy import Strategy


class DfsEngine:
    """Explores subtrees of a `Flat` with OR-Tools' constraint solver."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._listing = job.task in ("enumerate", "count")
        self._searches: dict[str, NativeStrategy] = {}
        self._root: Root | None = None
        self._cutter: Cutter | None = None
        self._infeasible = True
        began = time.monotonic()
        flat = job.model
        branchable = {*flat.search_variables, *flat.decisions, *flat.hints}
        branchable.update(flat.shown if self._listing else ())
        branchable.update(() if flat.cost is None else (flat.cost,))
        flat, indices = with_domain_consistency(flat, branchable)
        flat = self._flat = with_long_divisions(decompose(flat, NATIVE))
        if flat.infeasible:
            return
        try:
            self._space, self._undetermined = translate(flat, branchable)
        except Exception as error:
            if is_failure(error):  # The solver forgets a failure outside search, so it is not used.
                return
            raise
        for index, equation in indices.items():
            self._space.leave_out(index, equation)
        self._watchdog = Watchdog(self._space.solver, job.deterministic, time.monotonic() - began)
        self._diver = Diver(self._space, job.model, job, self._watchdog)
        self._cost = (
            self._space.variables[flat.cost] if job.task == "optimise" and flat.cost is not None else None
        )
        self._infeasible = False

    def start(self, interrupted: Callable[[], bool] = lambda: True) -> bool:
        """Propagate the root, unless that takes long and is interrupted. Returns whether it is done."""
        if self._root is None and not self._infeasible:
            with self._watched(interrupted):
                self._open()
        return self._root is not None or self._infeasible

    def explore(self, node: Node, link: Link) -> Node | None:
        if self._infeasible:
            return None
        place: Callable[[], Node | None] = lambda: node  # noqa: E731
        # A deterministic worker counts only the polls that bring nodes.
        with self._watched(lambda: link.poll(int(self._job.deterministic), 0, place), lambda: link.stopped):
            if not self._open():
                return None if self._infeasible else node
            search = self._search(self._job.strategies[node.strategy])
            if self._watchdog.tripped:
                return node
            walker = Walker(self._space, self._diver, search, self._cost, self._listing, link)
            place = walker.place
            return self._walk(walker, search, node, link)

    def _walk(self, walker: Walker, search: NativeStrategy, node: Node, link: Link) -> Node | None:
        self._reseed(node)
        if self._cost is not None:
            link.proved(self._cost.Min())
        if not node.path and search.hints:
            node = Node(node.strategy, search.hints, tuple(range(len(search.hints))))
        left = walker.run(node)
        while left is not None and search.failures_left <= 0 and not self._watchdog.tripped:
            if search.later:
                search.tree, search.later = search.later, None
                search.pace.surprised()  # Dives would hide the failures that the new rule learns from.
            search.failures_left = next(search.cutoffs)
            left = left if self._listing else left.root()  # A listing would repeat its solutions.
            if not link.poll(0, 0, lambda: left):  # noqa: B023
                left = walker.run(left)
        return left

    def measure(self, node: Node) -> Size | None:
        if self._infeasible:
            return None

        def size() -> Size:
            variables = self._space.array(self._flat.search_variables)
            sizes = [size for variable in variables if (size := variable.Size()) > 1]
            half = far_half(self._space, node.path[-1]) if node.path else None
            return Size(100 * len(sizes) / max(len(variables), 1), sum(sizes), half)

        with self._watched(lambda: True):
            measured = self._within((decision[:3] for decision in node.path), size) if self._open() else None
            if self._watchdog.tripped:
                return Size(100.0, sum(self._flat.domains[v].size for v in self._flat.search_variables))
        return measured

    def cut(self, path: Path, below: float | None, way: str) -> Decision | bool:
        """A decision that splits the subtree's solutions that cost less than `below` into two like parts.

        Without one, whether there is no such solution.
        """
        flat = self._flat
        if self._infeasible:
            return True

        def choose() -> Decision | bool:
            self._cutter = self._cutter or Cutter(self._space, self._within, flat)
            outcome = self._cutter.cut(path, way)
            return False if self._watchdog.tripped else outcome  # An interrupted side seems to fail.

        with self._watched(lambda: True):
            if not self._open():
                return self._infeasible
            limits = [] if below is None else [(flat.cost, "<=", int(below) - 1)]
            outcome = self._within([*limits, *(decision[:3] for decision in path)], choose)
            return not self._watchdog.tripped if outcome is None else outcome

    def repair(
        self,
        fixed: Mapping[int, int],
        below: float | None,
        failures: int,
        strategy: Strategy,
        interrupted: Callable[[], bool] = lambda: True,
        near: Mapping[int, int] | None = None,
    ) -> tuple[Solution | None, bool]:
        """The first solution with these values and a cost below `below`, found within so many failures.

        Without one, the flag says whether there is none. `interrupted` is asked during a long propagation.
        The variables of `near` are decided first, in their order there, and as near to its values as may be.
        """
        if not self.start(interrupted) or self._infeasible:
            return None, self._infeasible
        space = self._space

        def first() -> Solution | bool:
            nearest = [Nearest(space, near)] if near else []
            builder = space.solver.Compose([space.assigning(fixed), *nearest, search.tree.unlearnt])
            return self._diver.first(builder, space.solver.FailuresLimit(failures))

        with self._watched(lambda: True):
            search = self._search(strategy)
            outcome = self._within([] if below is None else [(self._flat.cost, "<=", int(below) - 1)], first)
            if isinstance(outcome, Solution):
                return outcome, False
            return None, outcome is not False and not self._watchdog.tripped

    def effort(self) -> tuple[int, int]:
        """The propagator runs so far, and the greatest depth that was recorded."""
        if self._root is None:
            return 0, 0
        runs = sum(map(int, re.findall(r"demon runs = (\d+)", str(self._space.solver))))
        return runs, max((search.depth for search in self._searches.values()), default=0)

    def close(self) -> None:
        if self._root is not None:
            self._root.close()
            self._root = None

    @contextlib.contextmanager
    def _watched(
        self, wants_pause: Callable[[], bool], wants_stop: Callable[[], bool] = lambda: False
    ) -> Iterator[None]:
        self._watchdog.watch(wants_pause, wants_stop)
        try:
            yield
        finally:
            if self._watchdog.tripped and not self._watchdog.asks:
                self.close()
                self._searches.clear()  # They were made within the outermost search, and went with it.
                self._watchdog.start_asking(self._space.solver)
            elif self._watchdog.tripped:
                # The impact rule removes the values that fail when it tries them, so it must try again.
                self._searches = {name: s for name, s in self._searches.items() if not s.tries_values}
            self._watchdog.release()

    def _open(self) -> bool:
        """Whether there is a propagated root to search from."""
        if self._root is None and not self._infeasible:
            root = Root(self._space.solver, self._watchdog.limit)
            self._root = root if root.feasible else None
            self._infeasible = not (root.feasible or self._watchdog.tripped)
        return self._root is not None

    def _within(self, decisions: Iterable[Any], action: Callable[[], Any]) -> Any:
        """The action's result in the state after the decisions; None if they fail."""

        def visit() -> Any:
            for decision in decisions:
                self._space.impose(*decision)
            return action()

        return _Visit(visit).run(self._space.solver)

    def _reseed(self, node: Node) -> None:
        strategy = self._job.strategies[node.strategy]
        stamp = self._space.solver.Branches() if not self._job.deterministic else len(node.path)
        values = tuple(decision.value for decision in node.path[-8:])
        self._space.solver.ReSeed(hash((self._job.seed, strategy.seed, stamp, values)) % 0x7FFFFFFF)

    def _search(self, strategy: Strategy) -> NativeStrategy:
        if strategy.name not in self._searches:
            self._searches[strategy.name] = self._prepare(strategy)
        return self._searches[strategy.name]

    def _prepare(self, strategy: Strategy) -> NativeStrategy:
        flat, space, size = self._flat, self._space, len(self._flat.constraints)
        phases, hidden = self._shown_and_hidden(phases_of(strategy, flat, self._undetermined))
        tree, completion, later = Brancher(space, phases, size), Brancher(space, hidden, size).unlearnt, None
        if not (strategy.options or flat.phases):
            free, _ = self._shown_and_hidden(phases_of(strategy, flat, self._undetermined, free=True))
            later = Brancher(space, free, size)
        arguments = sum(len(a) if type(a) is tuple else 1 for c in flat.constraints for a in c.args)
        follows_model = not self._listing and not strategy.options
        hints = flat.hints.items() if follows_model else ()
        if follows_model and flat.restarts:
            limits = cutoffs(flat.restarts)
        elif later or (tree.learners and strategy.options):
            limits = warm_up(opening=later is not None)
        else:
            limits = cutoffs(None)
        return NativeStrategy(
            tree=tree,
            later=later,
            hidden=completion,
            hidden_once=self._diver.once(completion) if any(phase.variables for phase in hidden) else None,
            plugin=self._plugin(strategy, phases),
            pace=Pace(arguments, self._job.deterministic),
            hints=tuple(Decision(v, "==", value, 1 / flat.domains[v].size) for v, value in hints),
            cutoffs=limits,
            failures_left=next(limits),
            tries_values=any(phase.variable_rule == "impact" for phase in phases),
        )

    def _shown_and_hidden(self, phases: list[Phase]) -> tuple[list[Phase], list[Phase]]:
        """Two solutions that differ only in hidden variables must not both be listed."""
        if not self._listing:
            return phases, []
        shown = set(self._flat.distinguishing)
        return (
            [p._replace(variables=tuple(v for v in p.variables if v in shown)) for p in phases],
            [p._replace(variables=tuple(v for v in p.variables if v not in shown)) for p in phases],
        )

    def _plugin(self, strategy: Strategy, phases: list[Phase]) -> Plugin | None:
        if "branch" not in strategy.options:
            return None
        allowed = {variable for phase in phases for variable in phase.variables}
        variables = [variable for variable in self._flat.search_variables if variable in allowed]
        return Plugin(strategy.options["branch"], self._space, _names(self._job, self._flat), variables)


class _Visit(pywrapcp.PyDecisionBuilder):
    """Calls a function inside a search of its own, so that all that it does to the domains is undone."""

    def __init__(self, action: Callable[[], Any]) -> None:
        super().__init__()
        self._action = action
        self._result: Any = None

    def run(self, solver: Any) -> Any:
        solver.Solve(self)
        return self._result

    def Next(self, solver: Any) -> None:
        self._result = self._action()


def _names(job: Job, flat: Flat) -> dict[int, str]:
    """The name that a variable is printed under, else the one that it was declared with."""
    if job.problem is None:
        return {}
    written = {index: variable.name for index, variable in enumerate(job.problem.variables)}
    for output in job.problem.outputs:
        for at, index in enumerate(output.variables, 1):
            written[index] = output.name if output.shape is None else f"{output.name}[{at}]"
    return {
        image: written[index]
        for index, image in reversed(list(enumerate(flat.images)))
        if isinstance(image, int)
    }
