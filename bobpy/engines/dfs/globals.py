"""Posts global constraints with pywrapcp's own propagators, where those are right and safe.

What `is_native` declines goes to `model.decompose`. Once the problem's variables are fixed, propagation
fixes every variable and interval that is made here.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from bobpy.engines.dfs.boxes import FixedBoxesApart
from bobpy.model.decompose.sequences import possible_rows
from bobpy.model.domain import Domain
from bobpy.model.problem import Constraint

Ints = Sequence[int]

#: Removing a value from inside a domain allocates a bitset of its whole width, and a table keeps a mask
#: for each value in that width.
WIDTH_LIMIT = 1 << 16
#: The scheduling propagators multiply a time by a length and by a demand, in 64 bits.
ENERGY_LIMIT = 1 << 60


def is_native(constraint: Constraint, domains: Sequence[Domain]) -> bool:
    """Whether `post_global` takes the constraint. The answer stays yes when domains narrow."""

    def narrow(variables: Ints) -> bool:
        return all(domains[v].max - domains[v].min < WIDTH_LIMIT for v in variables)

    def at_least(low: int, variables: Ints) -> bool:
        return all(domains[v].min >= low for v in variables)

    def reach(*arrays: Ints) -> int:
        return 1 + sum(max(-domains[v].min, domains[v].max) for array in arrays for v in array)

    match constraint.name, constraint.args:
        case (("all_different" | "lex_less" | "lex_lesseq"), _):
            return True
        case (("all_different_except_0" | "table" | "regular" | "circuit"), (variables, *_)):
            return narrow(variables)
        case "inverse", (forward, _, backward, _):
            return len(forward) == len(backward) and narrow(forward) and narrow(backward)
        case "count", (variables, wanted, _):
            return domains[wanted].fixed and narrow(variables)
        case "global_cardinality", (variables, cover, _):
            return len(set(cover)) == len(cover) > 0 and len(variables) > 0 and narrow(variables)
        case "bin_packing_load", (loads, bins, weights, _):
            return bool(loads and bins) and narrow(bins) and min(weights) >= 0 and sum(weights) < ENERGY_LIMIT
        case "cumulative", (starts, durations, demands, capacity):
            # A negative demand aborts the process.
            safe = reach(starts, durations) * reach(durations) * reach(demands, [capacity]) < ENERGY_LIMIT
            return safe and at_least(0, durations) and at_least(0, demands)
        case (("disjunctive" | "disjunctive_strict"), (starts, durations)):
            # DisjunctiveConstraint loses solutions if a length varies, and lets a length of 0 occupy.
            fixed = all(domains[v].fixed for v in durations)
            shortest = 0 if constraint.name == "disjunctive" else 1
            return fixed and at_least(shortest, durations) and reach(starts, durations) < ENERGY_LIMIT
        case "diffn", (xs, ys, widths, heights):
            safe = reach(xs, widths) * reach(ys, heights) * reach(widths, heights) < ENERGY_LIMIT
            return safe and at_least(1, widths) and at_least(1, heights)
    # That leaves subcircuit: SubCircuit loses solutions, depending on the order of the decisions.
    return False


def post_global(
    solver: Any, variable: Callable[[int], Any], domains: Sequence[Domain], constraint: Constraint
) -> None:
    """Add a constraint that `is_native` accepts. `variable` gives the IntVar for a flat variable."""
    getattr(_Poster(solver, variable, domains), constraint.name)(*constraint.args)


class _Poster:
    """A method for each global, with its name and arguments."""

    def __init__(self, solver: Any, variable: Callable[[int], Any], domains: Sequence[Domain]) -> None:
        self.solver, self.variable, self.domains = solver, variable, domains
        self.add = solver.Add

    def all_different(self, variables: Ints) -> None:
        if len(variables) > 1:
            self.add(self.solver.AllDifferent(self._all(variables)))

    def all_different_except_0(self, variables: Ints) -> None:
        if len(variables) > 1:
            self.add(self.solver.AllDifferentExcept(self._all(variables), 0))

    def table(self, variables: Ints, cells: Ints) -> None:
        if not variables:
            return
        rows = possible_rows(variables, cells, self.domains)
        self.add(self.solver.AllowedAssignments(self._all(variables), rows) if rows else self._false())

    def regular(self, word: Ints, _: int, symbols: int, moves: Ints, start: int, accepting: Domain) -> None:
        steps = [(at // symbols + 1, at % symbols + 1, target) for at, target in enumerate(moves) if target]
        finals = [state for state in sorted({step[2] for step in steps}) if state in accepting]
        if word and finals:
            self.add(self.solver.TransitionConstraint(self._all(word), steps, start, finals))
        elif word or start not in accepting:
            self.add(self._false())

    def circuit(self, successors: Ints, first: int) -> None:
        if successors:  # Circuit aborts on no nodes.
            self.add(self.solver.Circuit(self._places(successors, first, len(successors))))

    def inverse(self, forward: Ints, forward_first: int, backward: Ints, backward_first: int) -> None:
        if forward:
            left = self._places(forward, backward_first, len(forward))
            right = self._places(backward, forward_first, len(forward))
            self.add(self.solver.InversePermutationConstraint(left, right))

    def count(self, variables: Ints, wanted: int, total: int) -> None:
        self.add(self.solver.Count(self._all(variables), self.domains[wanted].min, self.variable(total)))

    def global_cardinality(self, variables: Ints, cover: Ints, counts: Ints) -> None:
        self.add(self.solver.Distribute(self._all(variables), list(cover), self._all(counts)))
        # Distribute looks at one value at a time.
        covered = Domain.of(cover)
        inside = sum(not self.domains[v] - covered for v in variables)
        self.add(self.solver.BetweenCt(self.solver.Sum(self._all(counts)), inside, len(variables)))

    def bin_packing_load(self, loads: Ints, bins: Ints, weights: Ints, first: int) -> None:
        for load in loads:
            self.add(self.solver.BetweenCt(self.variable(load), 0, sum(weights)))
        pack = self.solver.Pack(self._places(bins, first, len(loads)), len(loads))
        pack.AddWeightedSumEqualVarDimension(list(weights), self._all(loads))
        self.add(pack)
        self.add(self.solver.Sum(self._all(loads)) == sum(weights))

    def lex_less(self, left: Ints, right: Ints) -> None:
        self._ordered(left, right, len(left) < len(right))

    def lex_lesseq(self, left: Ints, right: Ints) -> None:
        self._ordered(left, right, len(left) <= len(right))

    def _ordered(self, left: Ints, right: Ints, tie_holds: bool) -> None:
        pairs = [(a, b) for a, b in zip(left, right) if a != b]
        if pairs:
            order = self.solver.LexicalLessOrEqual if tie_holds else self.solver.LexicalLess
            self.add(order(self._all(a for a, _ in pairs), self._all(b for _, b in pairs)))
        elif not tie_holds:
            self.add(self._false())

    def cumulative(self, starts: Ints, durations: Ints, demands: Ints, capacity: int) -> None:
        if starts:
            self.add(self.variable(capacity) >= 0)
        intervals, amounts, ties = [], [], []

        def stand_in(expression: Any, most: int) -> Any:
            copy = self.solver.IntVar(0, max(most, 0))
            ties.append(copy == expression)
            return copy

        for start, duration, demand in zip(starts, durations, demands):
            lengths, most = self.domains[duration], self.domains[demand].max
            if lengths.max > 0 and most > 0:
                intervals.append(self._interval(start, duration))
                amount = self.variable(demand)
                if lengths.min == 0:  # It would still occupy the resource, so it gets no demand instead.
                    amount = amount * self.solver.IsGreaterCstVar(self.variable(duration), 0)
                # Cumulative gives the tasks whose demand is high when it is posted to DisjunctiveConstraint,
                # which must not see a length that varies. A stand-in is tied only afterwards.
                amounts.append(
                    amount if lengths.fixed and self.domains[demand].fixed else stand_in(amount, most)
                )
        if intervals:
            # It also loses solutions if raising the capacity moves a task at once.
            limit = self.variable(capacity)
            if not self.domains[capacity].fixed:
                limit = stand_in(limit, self.domains[capacity].max)
            self.add(self.solver.Cumulative(intervals, amounts, limit, ""))
        for tie in ties:
            self.add(tie)

    def disjunctive(self, starts: Ints, durations: Ints) -> None:
        tasks = [task for task in zip(starts, durations) if self.domains[task[1]].max > 0]
        if len(tasks) > 1:
            self.add(self.solver.DisjunctiveConstraint([self._interval(*task) for task in tasks], ""))

    disjunctive_strict = disjunctive

    def diffn(self, xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> None:
        if len(xs) > 1:
            columns = list(map(self._all, (xs, ys, widths, heights)))
            self.add(self.solver.NonOverlappingBoxesConstraint(*columns))
            self.add(FixedBoxesApart(self.solver, columns))

    def _interval(self, start: int, duration: int) -> Any:
        """An interval whose length is the duration, or 1 when that is 0."""
        times, lengths = self.domains[start], self.domains[duration]
        shortest, longest = max(lengths.min, 1), lengths.max
        if shortest == longest:
            return self.solver.FixedDurationIntervalVar(self.variable(start), longest, "")
        interval = self.solver.IntervalVar(
            times.min, times.max, shortest, longest, times.min + shortest, times.max + longest, False, ""
        )
        self.add(interval.StartExpr() == self.variable(start))
        self.add(interval.DurationExpr() == self.solver.Max(self.variable(duration), 1))
        return interval

    def _places(self, variables: Ints, first: int, count: int) -> list[Any]:
        """Views that count from 0, as pywrapcp does, and stay within an array of `count` entries."""
        for v in variables:
            if not first <= self.domains[v].min <= self.domains[v].max < first + count:
                self.add(self.solver.BetweenCt(self.variable(v), first, first + count - 1))
        return [(self.variable(v) - first).Var() for v in variables]

    def _all(self, variables: Iterable[int]) -> list[Any]:
        return [self.variable(v) for v in variables]

    def _false(self) -> Any:
        return self.solver.FalseConstraint()
