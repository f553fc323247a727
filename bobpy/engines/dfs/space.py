"""The engine's variables, and how a `Flat`'s domains and decisions act on them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ortools.constraint_solver import pywrapcp

from bobpy.engines.dfs.definitions import Equation, Inequality
from bobpy.model.domain import Domain
from bobpy.search.node import Relation

#: A hole makes OR-Tools allocate a bit for every value between the bounds, so wider domains get none.
WIDE = 1 << 20
#: Each value of a declared gap is removed by itself, so beyond this width the gaps are not made holes.
HOLED = 1 << 12
#: Such a domain counts as wide if it has fewer than one in so many of the values between its bounds.
_SPARSE = 16
#: OR-Tools expands a sum through the expressions in it. If only booleans are left, it keeps their weights in
#: 32 bits, and so loses solutions or aborts.
_WEIGHT_LIMIT = 1 << 31

#: The type of OR-Tools' variables and expressions. Never compare one with ==: that builds a constraint.
Expression = Any


#: Whether a limit ended the last search. Most limits are not wrapped, so they lack the method themselves.
crossed = pywrapcp.SearchLimit.Crossed
#: Makes a limit that was crossed usable again.
rearm = pywrapcp.SearchLimit.EnterSearch


def is_failure(error: Exception) -> bool:
    """OR-Tools reports a wiped-out domain to Python as a bare Exception."""
    return "CP Solver fail" in str(error)


def added_in_pairs(parts: Sequence[Expression]) -> Expression:
    """OR-Tools does not expand a sum of two."""
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return (added_in_pairs(parts[:half]) + added_in_pairs(parts[half:])).Var()


class Space:
    """OR-Tools' solver, with a variable or expression for each variable of a `Flat`."""

    def __init__(self, domains: Sequence[Domain], order: Sequence[int]) -> None:
        self.solver = pywrapcp.Solver("bobpy")
        self.domains = domains
        self.variables: list[Expression] = [None] * len(domains)
        #: Expressions that several constraints may use: sums by their terms, and parities, each with a
        #: negative number of its own, by the variable or parity and the variable that they join.
        self.sums: dict[tuple[tuple[int, int], ...], Expression] = {}
        self.parities: dict[tuple[int, int], tuple[Expression, int]] = {}
        #: The variables of inequalities and sums, whose bounds therefore matter.
        self.ordered: set[int] = set()
        #: For each variable, the number of elements whose result it is.
        self.lookups: Counter[int] = Counter()
        #: When the search is likely to fix each variable; those that it does not name come last.
        self.rank = {variable: at for at, variable in enumerate(order)}
        #: The variables for which the solver has only a constant, with their definitions.
        self.left_out: dict[int, Inequality | Equation] = {}
        #: For a variable that is an expression, the total weight of the booleans in its expansion.
        self._boolean_weights: dict[int, int] = {}
        self._heaviest = 1
        self._views: set[int] = set()
        self._negations: dict[int, Expression] = {}

    def variable(self, index: int) -> Expression:
        """Made on first use. Its name is its index, which is how a native decision is read."""
        if self.variables[index] is None:
            domain = self.domains[index]
            if domain.min == 0 and domain.max == 1:
                self.variables[index] = self.solver.BoolVar(f"v{index}")
            else:
                # OR-Tools makes two values a view of a boolean, whose decisions do not show those values.
                spare = domain.max - domain.min == 1
                self.variables[index] = self.solver.IntVar(domain.min, domain.max + spare, f"v{index}")
                self.confine(self.variables[index], domain)
        return self.variables[index]

    def array(self, indices: Sequence[int]) -> list[Expression]:
        known = self.variables
        return [known[index] if known[index] is not None else self.variable(index) for index in indices]

    def literal(self, literal: int) -> Expression:
        if literal >= 0:
            return self.variable(literal)
        if literal not in self._negations:
            self._negations[literal] = self.subtracted(1, ~literal).Var()
        return self._negations[literal]

    def subtracted(self, total: int, index: int) -> Expression:
        # OR-Tools loses the sign in c - (y + c).
        variable = self.variable(index)
        return (-variable).Var() + total if index in self._views else total - variable

    def boolean_weight(self, terms: Iterable[tuple[int, int]]) -> int:
        """That of a sum, given as pairs of a weight and a variable."""
        known, domains = self._boolean_weights, self.domains
        return sum([abs(w) * (known[v] if v in known else domains[v].max == 1) for w, v in terms])

    def weighted_sum(self, terms: Sequence[tuple[int, int]]) -> Expression:
        weights, variables = [w for w, _ in terms], self.array([v for _, v in terms])
        is_light = sum(map(abs, weights)) * self._heaviest < _WEIGHT_LIMIT
        if is_light or self.boolean_weight(terms) < _WEIGHT_LIMIT:
            return self.solver.ScalProd(variables, weights)
        return added_in_pairs([variable * weight for variable, weight in zip(variables, weights)])

    def total(self, variables: Sequence[Expression]) -> Expression:
        is_light = len(variables) * self._heaviest < _WEIGHT_LIMIT
        return self.solver.Sum(variables) if is_light else added_in_pairs(variables)

    def define(self, index: int, expression: Expression, boolean_weight: int) -> None:
        self._boolean_weights[index], self._heaviest = boolean_weight, max(self._heaviest, boolean_weight)
        self.variables[index] = expression.Var()
        if " + " in self.variables[index].DebugString():
            self._views.add(index)
        self.confine(self.variables[index], self.domains[index])

    def leave_out(self, index: int, definition: Inequality | Equation) -> None:
        self.variables[index] = self.solver.IntConst(self.domains[index].min)
        self.left_out[index] = definition

    def is_wide(self, index: int) -> bool:
        """Whether a hole in the variable would cost far more than it is worth."""
        domain = self.domains[index]
        width = domain.max - domain.min
        return width > HOLED and (width > WIDE or width > _SPARSE * domain.size)

    def has_unmarked_gaps(self, index: int) -> bool:
        """Whether the engine takes the variable to have values that its domain lacks."""
        domain = self.domains[index]
        return len(domain.spans) > 1 and domain.max - domain.min > HOLED

    @staticmethod
    def can_number(values: Domain) -> bool:
        """Whether they are few enough for `position`."""
        return values.size <= HOLED

    def position(self, index: int, values: Sequence[int]) -> Expression:
        """A new variable for the place of this one's value among `values`, which rise and hold them all."""
        places = [at for at, value in enumerate(values) if value in self.domains[index]]
        place = self.solver.IntVar(places)
        self.solver.Add(self.solver.ElementEquality(list(values), place, self.variable(index)))
        return place

    def confine(self, variable: Expression, domain: Domain) -> None:
        """Constraints do this, as a failure outside search would be forgotten."""
        solver, low, high = self.solver, variable.Min(), variable.Max()
        if low < domain.min or high > domain.max:
            solver.Add(solver.BetweenCt(variable, domain.min, domain.max))
        if len(domain.spans) == 1:
            return
        if high - low <= HOLED:
            solver.Add(solver.MemberCt(variable, list(domain & Domain.range(low, high))))
        else:  # This one only keeps the bounds out of the gaps.
            gaps = (Domain.range(domain.min, domain.max) - domain).spans
            solver.Add(solver.NotMemberCt(variable, [gap[0] for gap in gaps], [gap[1] for gap in gaps]))

    def assigning(self, values: Mapping[int, int]) -> Any:
        """A builder that sets them all and then propagates once, which is far faster than one by one."""
        if not self.left_out.keys().isdisjoint(values):
            values = {index: value for index, value in values.items() if index not in self.left_out}
        assignment, variables = self.solver.Assignment(), self.array(list(values))
        assignment.Add(variables)
        for variable, value in zip(variables, values.values()):
            assignment.SetValue(variable, value)
        return self.solver.RestoreAssignment(assignment)

    def impose(self, index: int, relation: Relation, value: int) -> None:
        """Apply a decision during search. Raises if it fails; see `is_failure`."""
        variable = self.variables[index]
        if relation == "==":
            variable.SetValue(value)
        elif relation == "<=":
            variable.SetMax(value)
        elif relation == ">=":
            variable.SetMin(value)
        elif self.is_wide(index) and variable.Min() < value < variable.Max():
            self.solver.Add(variable != value)
        else:
            variable.RemoveValue(value)
