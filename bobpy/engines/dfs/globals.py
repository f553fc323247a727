"""The global constraints that the tree engine has propagators for. The others are decomposed.

Once the problem's variables are fixed, propagation must fix every variable and interval that is made here.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from ortools.constraint_solver import pywrapcp

from bobpy.engines.dfs.space import Expression, Space, added_in_pairs
from bobpy.model.decompose import Native
from bobpy.model.domain import Domain
from bobpy.model.globals._definition import Domains, Ints, at_least, reach
from bobpy.model.globals.lex import holds_on_tie
from bobpy.model.globals.regular import transitions
from bobpy.model.globals.table import possible_rows

#: In the tree engine, removing a value from inside a domain allocates a bitset of its whole width, and a
#: table keeps a mask for each value in that width.
WIDTH_LIMIT = 1 << 16
#: The tree engine's scheduling propagators multiply a time by a length and by a demand, in 64 bits.
ENERGY_LIMIT = 1 << 60


class FixedBoxesApart(pywrapcp.PyConstraint):
    """Mends OR-Tools' constraint on boxes that must not overlap.

    After a failure it forgets the first box that moves, if another moves with it, and so accepts some
    overlaps. It calls Python only once every box is fixed, which is when the sum of all their variables is.
    """

    def __init__(self, solver: pywrapcp.Solver, columns: Sequence[Sequence[Expression]]) -> None:
        """`columns` has the x positions, the y positions, the widths and the heights."""
        super().__init__(solver)
        self._boxes = list(zip(*columns))
        # In an expanded sum, a position and a size that is a view of it would cancel.
        self._total = added_in_pairs([variable for column in columns for variable in column]).Var()

    def Post(self) -> None:
        self._total.WhenBound(self.DelayedInitialPropagateDemon())

    def InitialPropagate(self) -> None:
        if not self._total.Bound():
            return
        passed: list[tuple[int, int, int]] = []
        for x, y, width, height in sorted([variable.Min() for variable in box] for box in self._boxes):
            passed = [box for box in passed if box[0] > x]
            if any(bottom < y + height and y < top for _, bottom, top in passed):
                self.solver().Fail()
            passed.append((x + width, y, y + height))


class Poster:
    """Gives pywrapcp's solver, and its variables for those of the flat model."""

    def __init__(self, space: Space) -> None:
        self.space, self.solver, self.domains = space, space.solver, space.domains
        self.variable, self.total, self.add = space.variable, space.total, space.solver.Add

    def interval(self, start: int, duration: int) -> Any:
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

    def places(self, variables: Ints, first: int, count: int) -> list[Any]:
        """Views that count from 0, as pywrapcp does, and stay within an array of `count` entries."""
        for v in variables:
            if not first <= self.domains[v].min <= self.domains[v].max < first + count:
                self.add(self.solver.BetweenCt(self.variable(v), first, first + count - 1))
        return [(self.variable(v) - first).Var() for v in variables]

    def array(self, variables: Iterable[int]) -> list[Any]:
        return [self.variable(v) for v in variables]

    def false(self) -> Any:
        return self.solver.FalseConstraint()


def narrow(domains: Domains, variables: Ints) -> bool:
    return all(domains[v].max - domains[v].min < WIDTH_LIMIT for v in variables)


def first_is_narrow(domains: Domains, variables: Ints, *_: Any) -> bool:
    return narrow(domains, variables)


def _post_all_different(poster: Poster, variables: Ints) -> None:
    space, solver = poster.space, poster.solver
    if any(map(space.is_wide, variables)):
        values = Domain.covering(span for variable in variables for span in space.domains[variable].spans)
        if space.can_number(values):  # Few values far apart: removing one from its place makes no wide hole.
            return poster.add(
                solver.AllDifferent([space.position(v, list(values)) for v in variables], False)
            )
    # Reasoning on bounds is dear, and pays only where other constraints move and read the bounds.
    on_bounds = 2 * len(space.ordered.intersection(variables)) > len(variables)
    poster.add(solver.AllDifferent(poster.array(variables), on_bounds))


def _post_all_different_except_0(poster: Poster, variables: Ints) -> None:
    if len(variables) > 1:
        poster.add(poster.solver.AllDifferentExcept(poster.array(variables), 0))


def _accepts_bin_packing_load(domains: Domains, loads: Ints, bins: Ints, weights: Ints, first: int) -> bool:
    return (
        bool(loads and bins) and narrow(domains, bins) and min(weights) >= 0 and sum(weights) < ENERGY_LIMIT
    )


def _post_bin_packing_load(poster: Poster, loads: Ints, bins: Ints, weights: Ints, first: int) -> None:
    for load in loads:
        poster.add(poster.solver.BetweenCt(poster.variable(load), 0, sum(weights)))
    pack = poster.solver.Pack(poster.places(bins, first, len(loads)), len(loads))
    pack.AddWeightedSumEqualVarDimension(list(weights), poster.array(loads))
    poster.add(pack)
    poster.add(poster.total(poster.array(loads)) == sum(weights))


def _post_circuit(poster: Poster, successors: Ints, first: int) -> None:
    if successors:  # Circuit aborts on no nodes.
        poster.add(poster.solver.Circuit(poster.places(successors, first, len(successors))))


def _accepts_count(domains: Domains, variables: Ints, wanted: int, total: int) -> bool:
    return domains[wanted].fixed and narrow(domains, variables)


def _post_count(poster: Poster, variables: Ints, wanted: int, total: int) -> None:
    poster.add(
        poster.solver.Count(poster.array(variables), poster.domains[wanted].min, poster.variable(total))
    )


def _accepts_cumulative(
    domains: Domains, starts: Ints, durations: Ints, demands: Ints, capacity: int
) -> bool:
    energy = (
        reach(domains, starts, durations) * reach(domains, durations) * reach(domains, demands, [capacity])
    )
    # A negative demand aborts the process.
    return energy < ENERGY_LIMIT and at_least(domains, 0, durations) and at_least(domains, 0, demands)


def _post_cumulative(poster: Poster, starts: Ints, durations: Ints, demands: Ints, capacity: int) -> None:
    if starts:
        poster.add(poster.variable(capacity) >= 0)
    intervals, amounts, ties = [], [], []

    def stand_in(expression: Any, most: int) -> Any:
        copy = poster.solver.IntVar(0, max(most, 0))
        ties.append(copy == expression)
        return copy

    for start, duration, demand in zip(starts, durations, demands):
        lengths, most = poster.domains[duration], poster.domains[demand].max
        if lengths.max > 0 and most > 0:
            intervals.append(poster.interval(start, duration))
            amount = poster.variable(demand)
            if lengths.min == 0:  # It would still occupy the resource, so it gets no demand instead.
                amount = amount * poster.solver.IsGreaterCstVar(poster.variable(duration), 0)
            # Cumulative gives the tasks whose demand is high when it is posted to DisjunctiveConstraint,
            # which must not see a length that varies. A stand-in is tied only afterwards.
            amounts.append(
                amount if lengths.fixed and poster.domains[demand].fixed else stand_in(amount, most)
            )
    if intervals:
        # It also loses solutions if raising the capacity moves a task at once.
        limit = poster.variable(capacity)
        if not poster.domains[capacity].fixed:
            limit = stand_in(limit, poster.domains[capacity].max)
        poster.add(poster.solver.Cumulative(intervals, amounts, limit, ""))
    for tie in ties:
        poster.add(tie)


def _accepts_diffn(domains: Domains, xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> bool:
    energy = reach(domains, xs, widths) * reach(domains, ys, heights) * reach(domains, widths, heights)
    return energy < ENERGY_LIMIT and at_least(domains, 1, widths) and at_least(domains, 1, heights)


def _post_diffn(poster: Poster, xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> None:
    if len(xs) > 1:
        columns = list(map(poster.array, (xs, ys, widths, heights)))
        poster.add(poster.solver.NonOverlappingBoxesConstraint(*columns))
        poster.add(FixedBoxesApart(poster.solver, columns))


def _accepts_disjunctive(domains: Domains, starts: Ints, durations: Ints, strict: bool) -> bool:
    # DisjunctiveConstraint loses solutions if a length varies, and lets a length of 0 occupy.
    fixed = all(domains[v].fixed for v in durations)
    return (
        fixed
        and at_least(domains, int(strict), durations)
        and reach(domains, starts, durations) < ENERGY_LIMIT
    )


def _post_disjunctive(poster: Poster, starts: Ints, durations: Ints) -> None:
    tasks = [task for task in zip(starts, durations) if poster.domains[task[1]].max > 0]
    if len(tasks) > 1:
        poster.add(poster.solver.DisjunctiveConstraint([poster.interval(*task) for task in tasks], ""))


def _accepts_global_cardinality(domains: Domains, variables: Ints, cover: Ints, counts: Ints) -> bool:
    return len(set(cover)) == len(cover) > 0 and len(variables) > 0 and narrow(domains, variables)


def _post_global_cardinality(poster: Poster, variables: Ints, cover: Ints, counts: Ints) -> None:
    poster.add(poster.solver.Distribute(poster.array(variables), list(cover), poster.array(counts)))
    # Distribute looks at one value at a time.
    covered = Domain.of(cover)
    inside = sum(not poster.domains[v] - covered for v in variables)
    poster.add(poster.solver.BetweenCt(poster.total(poster.array(counts)), inside, len(variables)))


def _accepts_inverse(domains: Domains, forward: Ints, _: int, backward: Ints, __: int) -> bool:
    return len(forward) == len(backward) and narrow(domains, forward) and narrow(domains, backward)


def _post_inverse(
    poster: Poster, forward: Ints, forward_first: int, backward: Ints, backward_first: int
) -> None:
    if forward:
        left = poster.places(forward, backward_first, len(forward))
        right = poster.places(backward, forward_first, len(forward))
        poster.add(poster.solver.InversePermutationConstraint(left, right))


def _post_lex(poster: Poster, left: Ints, right: Ints, strict: bool) -> None:
    tie_holds = holds_on_tie(left, right, strict)
    pairs = [(a, b) for a, b in zip(left, right) if a != b]
    if pairs:
        order = poster.solver.LexicalLessOrEqual if tie_holds else poster.solver.LexicalLess
        poster.add(order(poster.array(a for a, _ in pairs), poster.array(b for _, b in pairs)))
    elif not tie_holds:
        poster.add(poster.false())


def _post_regular(
    poster: Poster, word: Ints, _: int, symbols: int, moves: Ints, start: int, accepting: Domain
) -> None:
    steps = transitions(symbols, moves)
    finals = [state for state in sorted({step[2] for step in steps}) if state in accepting]
    if word and finals:
        poster.add(poster.solver.TransitionConstraint(poster.array(word), steps, start, finals))
    elif word or start not in accepting:
        poster.add(poster.false())


def _post_table(poster: Poster, variables: Ints, cells: Ints) -> None:
    if not variables:
        return
    rows = possible_rows(variables, cells, poster.domains)
    poster.add(poster.solver.AllowedAssignments(poster.array(variables), rows) if rows else poster.false())


#: OR-Tools' SubCircuit is not here: it loses solutions, depending on the order of the decisions.
NATIVE = {
    "all_different": Native(_post_all_different),
    "all_different_except_0": Native(_post_all_different_except_0, narrow),
    "bin_packing_load": Native(_post_bin_packing_load, _accepts_bin_packing_load),
    "circuit": Native(_post_circuit, first_is_narrow),
    "count": Native(_post_count, _accepts_count),
    "cumulative": Native(_post_cumulative, _accepts_cumulative),
    "diffn": Native(_post_diffn, _accepts_diffn),
    "disjunctive": Native(_post_disjunctive, partial(_accepts_disjunctive, strict=False)),
    "disjunctive_strict": Native(_post_disjunctive, partial(_accepts_disjunctive, strict=True)),
    "global_cardinality": Native(_post_global_cardinality, _accepts_global_cardinality),
    "inverse": Native(_post_inverse, _accepts_inverse),
    "lex_less": Native(partial(_post_lex, strict=True)),
    "lex_lesseq": Native(partial(_post_lex, strict=False)),
    "regular": Native(_post_regular, first_is_narrow),
    "table": Native(_post_table, first_is_narrow),
}
