"""One depth-first exploration of a node.

Calling Python at every branch would double the time of a light search. So only the upper part of the
tree is recorded here, and a subtree that is expected to be small is left to a native *dive*. A dive that
outruns its budget is thrown away and its subtree is recorded after all. Pauses fall on recorded nodes.

The invariant, whenever the solver asks for a decision:

1. There is one step for each decision between the root and the solver's state, and the state lies within
   the side of each step that `Step.decision` gives.
2. A step is open if and only if its other side is this walker's and has not been entered.
3. So each solution of the node that it was given lies in exactly one of three places: it was handed in (or is
   no better than the incumbent), it lies below the last step, or it lies on the other side of an open step.

`_remaining` writes the last two places down as a `Node`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ortools.constraint_solver import pywrapcp

from bobpy.engines.dfs.branching import Brancher
from bobpy.engines.dfs.dives import Diver, Pace
from bobpy.engines.dfs.plugin import Plugin
from bobpy.engines.dfs.space import Space, is_failure
from bobpy.engines.dfs.trail import Choice, Step, node_of
from bobpy.search.engine import Link, Solution
from bobpy.search.node import Decision, Node, Path


@dataclass
class NativeStrategy:
    """A strategy made native, with what the engine has learnt about its tree."""

    #: Makes the decisions that paths hold.
    tree: Brancher
    #: Takes its place at the first restart.
    later: Brancher | None
    #: Under enumeration `tree` has only the shown variables, and this finds one value for the others.
    hidden: Any
    #: The same as one step of a dive; None if no variable is hidden.
    hidden_once: Any
    plugin: Plugin | None
    pace: Pace
    #: The decisions to try first at the root.
    hints: Path
    #: The failures allowed between restarts, and what is left of the current allowance.
    cutoffs: Iterator[float]
    failures_left: float
    #: Whether preparing it propagates, as the impact rule's does.
    tries_values: bool
    depth: int = 0
    #: OR-Tools never frees a Python decision that it was given, so one for each depth is used again.
    choices: dict[int, Choice] = field(default_factory=dict)


class Walker(pywrapcp.PyDecisionBuilder):
    """The decision builder that OR-Tools calls at each recorded node."""

    def __init__(
        self, space: Space, diver: Diver, search: NativeStrategy, cost: Any, listing: bool, link: Link
    ) -> None:
        super().__init__()
        self._space, self._solver, self._diver, self._search = space, space.solver, diver, search
        self._cost, self._listing, self._link = cost, listing, link
        self._watchdog = diver.watchdog

    def run(self, node: Node) -> Node | None:
        """Explore until the link asks for a pause or a restart is due. Returns what is left."""
        solver, opened = self._solver, set(node.open)
        self._given = node
        self._replay = [(decision, at in opened) for at, decision in enumerate(node.path)][::-1]
        self._steps: list[Step] = []
        self._left: Node | None = None
        self._error: BaseException | None = None
        self._cut_short = self._moved = self._backtracking = False
        self._branches, self._failures = solver.Branches(), solver.Failures()
        self._uncounted = 0
        self._search.pace.start()
        solver.Solve(self)
        if self._error:
            raise self._error
        if self._watchdog.tripped:
            self._left = self.place()
        elif self._left is None:
            foreign = sum(step.on_left and not step.open for step in self._steps)
            self._failures += foreign
            self._uncounted += foreign
            self._report(lambda: None)
        return self._left

    def place(self) -> Node | None:
        """What is left, at any moment. During a propagation it may include branches that have failed."""
        if self._replay:
            return self._given
        node = self._remaining()
        if not self._backtracking:
            return node
        if not node.open:
            return None
        at = node.open[-1]
        return Node(node.strategy, (*node.path[:at], node.path[at].opposite()), node.open[:-1])

    def NextWrapper(self, solver: Any) -> Any:
        try:
            return self._visit(solver)
        except BaseException as error:  # An exception that reached the solver would leave it unusable.
            if not (isinstance(error, Exception) and is_failure(error)):
                self._error = error
                solver.FinishCurrentSearch()
            return solver.FailDecision()

    def _visit(self, solver: Any) -> Any:
        steps, search, pace = self._steps, self._search, self._search.pace
        if not self._watchdog.reassure():
            return self._abandon()
        has_failed, self._backtracking = not self._backtracking, False
        depth, left_depth, branches = solver.SearchDepth(), solver.SearchLeftDepth(), solver.Branches()
        if steps and steps[depth - 1].left_depth == left_depth:
            if search.tree.learners:
                self._blame(depth, has_failed)
            self._turn_right(depth, branches)
        if self._moved and branches - self._branches >= pace.stride and self._should_pause():
            return self._pause()
        self._keep_below_incumbent()
        if self._replay:
            self._uncounted += 1
            return self._choose(*self._replay.pop(), left_depth)
        if not self._moved:  # The replay ends here. This poll shows the link what it cost; a pause must wait.
            self._report(self._remaining)
            self._moved = True
        if search.plugin:
            if decision := search.plugin.decide():
                return self._choose(decision, True, left_depth)
        elif steps and pace.is_small(steps[-1].kind):
            if self._dive():
                return self._leave()
            pace.surprised()
            if self._watchdog.tripped:
                return self._abandon()
        decision = search.tree.decide()
        if self._watchdog.tripped:  # The impact rule propagates as it chooses.
            return self._abandon()
        if decision is None:
            return self._leave() if self._leaf() else self._pause()
        steps.append(Step(decision.DebugString(), left_depth, solver.Branches()))
        return decision

    def _blame(self, depth: int, last_has_failed: bool) -> None:
        """On the way back to this depth, the second branch of every open step below it has failed at once."""
        failed = [step for step in self._steps[depth:] if step.open] + self._steps[-1:] * last_has_failed
        for learner in self._search.tree.learners:
            for step in failed:
                learner.blame(step.variable)

    def _turn_right(self, depth: int, branches: int) -> None:
        """The solver has backtracked to the second branch of the step at this depth."""
        steps, pace = self._steps, self._search.pace
        for step in steps[depth - 1 :]:
            if not step.ours:  # A replayed step has seen only the end of its subtree.
                pace.closed(step.kind, branches - step.start)
        del steps[depth:]
        steps[-1].turn_right(branches)
        self._replay.clear()
        self._moved = True

    def _choose(self, decision: Decision, is_open: bool, left_depth: int) -> Choice:
        step = Step(decision, left_depth, 0)
        step.open = is_open
        choices, depth = self._search.choices, len(self._steps)
        self._steps.append(step)
        if depth not in choices:
            choices[depth] = Choice(self._space)
        choices[depth].aim(decision, is_open)
        return choices[depth]

    def _keep_below_incumbent(self) -> None:
        if self._cost is not None and (best := self._link.incumbent) and best.cost is not None:
            self._cost.SetMax(best.cost - 1)

    def _dive(self) -> bool:
        """Try to close the current node natively."""
        solver, search = self._solver, self._search
        builder = search.tree.native()
        if search.hidden_once is not None:
            builder = solver.Compose([builder, search.hidden_once])
        budget = search.pace.budget
        limit, branches, failures = self._diver.limits[budget], solver.Branches(), solver.Failures()
        if self._listing:
            outcome: Solution | bool = self._diver.every(builder, budget, self._link)
        else:
            outcome = self._diver.first(builder, limit)
        if isinstance(outcome, Solution):
            self._link.found(outcome)
            if self._cost is None or self._should_pause():
                self._cut_short = True
                return True
            # Most dives find nothing, and are spared the cost of preparing for many solutions.
            self._keep_below_incumbent()
            branches, failures = solver.Branches(), solver.Failures()
            outcome = self._diver.improve(builder, self._cost, limit, self._link)
        if not outcome:
            self._uncounted += solver.Branches() - branches
            self._failures += solver.Failures() - failures
        return outcome

    def _leaf(self) -> bool:
        """Hand in the solution at a node with no decision left. False if that was cut short."""
        link = self._link
        if not self._listing:
            return self._dive()
        polls = 0

        def stopped() -> bool:
            nonlocal polls
            polls += 1
            return polls % 64 == 0 and self._report(self._remaining) and link.stopped

        outcome = self._diver.first(self._search.hidden, self._solver.CustomLimit(stopped))
        if isinstance(outcome, Solution):
            self._diver.list_one(outcome, link)
        return outcome is not False

    def _leave(self) -> Any:
        if self._cut_short:
            return self._pause()
        self._backtracking = True
        self._failures += 1  # Backtracking from a closed subtree is not a failure of the search.
        return self._solver.FailDecision()

    def _pause(self) -> Any:
        self._left = self._remaining()
        self._report(self._remaining)
        return self._abandon()

    def _abandon(self) -> Any:
        self._solver.FinishCurrentSearch()
        return self._solver.FailDecision()

    def _should_pause(self) -> bool:
        return self._report(self._remaining) or self._search.failures_left <= 0

    def _remaining(self) -> Node:
        return node_of(self._given.strategy, self._steps)

    def _report(self, remaining: Callable[[], Node | None]) -> bool:
        branches, failures = self._solver.Branches(), self._solver.Failures()
        nodes, failed = max(0, branches - self._branches - self._uncounted), max(0, failures - self._failures)
        self._search.pace.advance(branches - self._branches)
        self._branches, self._failures, self._uncounted = branches, failures, 0
        self._search.failures_left -= failed
        self._search.depth = max(self._search.depth, len(self._steps))
        wants_pause = self._link.poll(nodes, failed, remaining)
        self._watchdog.reassure()  # A poll may wait for the coordinator.
        return wants_pause
