"""Turns a strategy into native search phases."""

from collections.abc import Iterator, Sequence
from heapq import nlargest
from itertools import chain, count, groupby, islice, repeat
from typing import Any

from ortools.constraint_solver import pywrapcp

from bobpy.engines.dfs.space import Space, crossed
from bobpy.engines.dfs.tuning import BLAME_GROWTH, IMPACT_EFFORT, IMPACT_RANGE, OPENING, SUSPECTS
from bobpy.model.flat import Flat, Phase, Restarts, uses_of
from bobpy.search.node import Decision
from bobpy.search.strategy import Strategy

_Solver = pywrapcp.Solver
#: The other rules take the smallest domain. Ties go to the variable that comes first.
_VARIABLE_RULES = {
    "input_order": _Solver.CHOOSE_FIRST_UNBOUND,
    "occurrence": _Solver.CHOOSE_FIRST_UNBOUND,
    "anti_first_fail": _Solver.CHOOSE_MAX_SIZE,
    "smallest": _Solver.CHOOSE_LOWEST_MIN,
    "largest": _Solver.CHOOSE_HIGHEST_MAX,
    "max_regret": _Solver.CHOOSE_MAX_REGRET_ON_MIN,
    "random_order": _Solver.CHOOSE_RANDOM,
}
_VALUE_RULES = {
    "indomain_min": _Solver.ASSIGN_MIN_VALUE,
    "indomain_max": _Solver.ASSIGN_MAX_VALUE,
    "indomain_middle": _Solver.ASSIGN_CENTER_VALUE,
    "indomain_median": _Solver.ASSIGN_CENTER_VALUE,
    "indomain_random": _Solver.ASSIGN_RANDOM_VALUE,
    "indomain_split": _Solver.SPLIT_LOWER_HALF,
    "indomain_reverse_split": _Solver.SPLIT_UPPER_HALF,
    "indomain_interval": _Solver.SPLIT_LOWER_HALF,
    "outdomain_min": _Solver.ASSIGN_MAX_VALUE,
    "outdomain_max": _Solver.ASSIGN_MIN_VALUE,
}
#: OR-Tools has no rule by degree, so for these the variables are sorted by their number of constraints.
_BY_DEGREE = ("occurrence", "most_constrained", "dom_w_deg")
#: A wider domain is halved as if it had no holes.
_LISTED_RANGE = 256
#: These rules pick values from inside a domain, and would try every value of a gap that is not a hole.
_INNER_RULES = ("indomain_middle", "indomain_median", "indomain_random")
_LARGEST_WEIGHT = 1e100
#: It is called for every suspect at every recorded node, where its Python wrapper would cost a third more.
_size = pywrapcp._pywrapcp.IntVar_Size


def phases_of(strategy: Strategy, flat: Flat, undetermined: Sequence[int], free: bool = False) -> list[Phase]:
    """The strategy's own phases, or with `free` ours, and then some that fix every variable."""
    options = strategy.options
    if "variable" in options or "value" in options:
        rules = options.get("variable", "input_order"), options.get("value", "indomain_min")
        phases = [Phase(flat.search_variables, *rules)]
    else:
        phases = _free_phases(flat) if free else list(flat.phases)
    if any(phase.variable_rule in _BY_DEGREE for phase in phases):
        degrees = uses_of(flat.constraints)
        phases = [
            phase._replace(variables=tuple(sorted(phase.variables, key=lambda v: -degrees[v])))
            if phase.variable_rule in _BY_DEGREE
            else phase
            for phase in phases
        ]
    phases.append(Phase(flat.decisions))
    if flat.cost is not None:
        phases.append(Phase((flat.cost,)))
    phases.append(Phase(tuple(undetermined)))
    waiting, distinct = set(undetermined), []
    for phase in phases:
        distinct.append(phase._replace(variables=tuple(v for v in phase.variables if v in waiting)))
        waiting.difference_update(phase.variables)
    return distinct


def _free_phases(flat: Flat) -> list[Phase]:
    """The search of a model that has no annotation. Booleans come last, as they settle less."""
    integers = tuple(v for v in flat.decisions if flat.domains[v].size > 2)
    return [Phase(integers, "dom_w_deg"), Phase(flat.decisions, "dom_w_deg")]


class Brancher:
    """Makes the decisions of some phases in turn."""

    def __init__(self, space: Space, phases: Sequence[Phase], constraints: int) -> None:
        solver = self._solver = space.solver
        self._parts: list[Any] = []
        for variables, variable_rule, value_rule in _avoiding_gaps(space, phases):
            if not variables:
                continue
            if variable_rule == "impact" and (impact := _impact(space, variables, constraints)) is not None:
                self._parts.append(impact)
            elif variable_rule == "dom_w_deg":
                self._parts.append(FailureWeights(space, variables, _VALUE_RULES[value_rule]))
            choice = _VARIABLE_RULES.get(variable_rule, _Solver.CHOOSE_MIN_SIZE)
            self._parts.append(solver.Phase(space.array(variables), choice, _VALUE_RULES[value_rule]))
        self.learners = [part for part in self._parts if isinstance(part, FailureWeights)]
        nothing = solver.Phase([solver.IntConst(0)], _Solver.CHOOSE_FIRST_UNBOUND, _Solver.ASSIGN_MIN_VALUE)
        #: One native builder for all the phases, which makes no use of what has been learnt.
        self.unlearnt = solver.Compose([p for p in self._parts if p not in self.learners] or [nothing])

    def decide(self) -> Any:
        """The next native decision, or None if every variable is fixed."""
        if not self.learners:
            return self.unlearnt.NextWrapper(self._solver)
        for part in self._parts:
            if (decision := part.NextWrapper(self._solver)) is not None:
                return decision
        return None

    def native(self) -> Any:
        """A native builder for the subtree below the solver's state. It lasts until the next backtrack."""
        if not self.learners:
            return self.unlearnt
        builders = (part.frozen() if isinstance(part, FailureWeights) else part for part in self._parts)
        return self._solver.Compose([builder for builder in builders if builder is not None])


def _avoiding_gaps(space: Space, phases: Sequence[Phase]) -> Iterator[Phase]:
    """A variable with unmarked gaps is tried from its least value, which is always one that it has.

    So is a very wide one, as propagation may leave gaps in it that only its bounds step over.
    """

    def may_have_gaps(variable: int) -> bool:
        return space.has_unmarked_gaps(variable) or space.is_wide(variable)

    for phase in phases:
        if phase.value_rule not in _INNER_RULES or not any(map(may_have_gaps, phase.variables)):
            yield phase
        elif phase.variable_rule != "input_order":
            yield phase._replace(value_rule="indomain_min")
        else:
            for gaps, run in groupby(phase.variables, may_have_gaps):
                yield Phase(tuple(run), "input_order", "indomain_min" if gaps else phase.value_rule)


def _impact(space: Space, variables: Sequence[int], constraints: int) -> Any:
    tries = max(100, IMPACT_EFFORT // (constraints + 1))
    narrow = [v for v in variables if space.domains[v].max - space.domains[v].min < IMPACT_RANGE][
        : tries // 2
    ]
    if not narrow:
        return None
    settings = pywrapcp.DefaultPhaseParameters()
    settings.display_level = settings.NONE
    settings.heuristic_period = 0  # Its heuristic dives are not decisions that a path can hold.
    settings.initialization_splits = min(100, tries // len(narrow))
    solver = space.solver
    phase, limit = solver.DefaultPhase(space.array(narrow), settings), solver.BranchesLimit(1)
    # The first use measures the impacts and may fail, which is only safe inside a native search.
    return phase if solver.Solve(phase, [limit]) or crossed(limit) else None


def far_half(space: Space, imposed: Decision) -> Decision | None:
    """Half of the values that a decision has left its variable: those furthest from what it ruled out."""
    variable = space.variables[imposed.variable]
    low, high, size = variable.Min(), variable.Max(), variable.Size()
    if size < 2:
        return None
    values: Sequence[int] = range(low, high + 1)
    if size < len(values) <= _LISTED_RANGE:
        values = [value for value in values if variable.Contains(value)]
    count = len(values) // 2
    upper = imposed.relation == ">=" or (imposed.relation == "!=" and imposed.value < values[-count])
    bound = values[-count] if upper else values[count - 1]
    return Decision(imposed.variable, ">=" if upper else "<=", bound, count / len(values))


class FailureWeights:
    """The variable rule `dom_w_deg`, which learns from failures.

    OR-Tools does not say which constraint has failed, so the variable of the decision that failed gets the
    blame instead. A variable's weight is its blame, of which recent failures count most. The rule branches on
    the blamed variable with the most weight for each value that it has left. Where all of those are fixed, it
    leaves the choice to a native phase. Stands in a sequence of decision builders, before the native phase
    over the same variables.
    """

    def __init__(self, space: Space, variables: Sequence[int], value_choice: int) -> None:
        self._space, self._variables, self._value_choice = space, frozenset(variables), value_choice
        self._weights: dict[int, float] = {}
        self._increment = 1.0

    def blame(self, variable: int) -> None:
        """A decision on this variable has failed."""
        if variable not in self._variables:
            return
        weights = self._weights
        weights[variable] = weights.get(variable, 0.0) + self._increment
        self._increment *= BLAME_GROWTH
        if len(weights) > 2 * SUSPECTS or self._increment > _LARGEST_WEIGHT:
            heaviest = nlargest(SUSPECTS, weights, key=weights.__getitem__)
            self._weights = {v: weights[v] / self._increment for v in heaviest}
            self._increment = 1.0

    def NextWrapper(self, solver: Any) -> Any:
        """The next decision, or None if every blamed variable is fixed. OR-Tools' builders have this name."""
        if scores := self._scores():
            return self._phase([max(scores)[1]], _Solver.CHOOSE_FIRST_UNBOUND).NextWrapper(solver)
        return None

    def frozen(self) -> Any:
        """A native builder that follows the weights as they are now. It lasts until the next backtrack."""
        order = [variable for _, variable in sorted(self._scores(), reverse=True)]
        return self._phase(order, _Solver.CHOOSE_MIN_SIZE) if order else None

    def _scores(self) -> list[tuple[float, int]]:
        weights = self._weights
        sizes = map(_size, map(self._space.variables.__getitem__, weights))
        return [(weight / size, v) for (v, weight), size in zip(weights.items(), sizes) if size > 1]

    def _phase(self, order: list[int], variable_choice: int) -> Any:
        return self._space.solver.Phase(self._space.array(order), variable_choice, self._value_choice)


def cutoffs(restarts: Restarts | None) -> Iterator[float]:
    """They grow without end, even constant ones, so that a restarting search stays complete."""
    if restarts is None:
        return repeat(float("inf"))
    if restarts.kind == "luby":
        return (restarts.scale * _luby(run) for run in count(1))
    if restarts.kind == "linear":
        return count(restarts.scale, restarts.scale)
    if restarts.kind == "geometric" and restarts.base > 1:
        return _geometric(restarts.scale, restarts.base)
    return count(restarts.scale)


def warm_up(opening: bool) -> Iterator[float]:
    """A few short runs, so that a rule that learns makes its first decisions again when it knows more."""
    return chain([OPENING] * opening, islice(_geometric(20, 1.5), 10), repeat(float("inf")))


def _geometric(cutoff: float, base: float) -> Iterator[float]:
    while True:
        yield cutoff
        cutoff *= base


def _luby(run: int) -> int:
    while (run + 1) & run:
        run -= (1 << run.bit_length() - 1) - 1
    return (run + 1) // 2
