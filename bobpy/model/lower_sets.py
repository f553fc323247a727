"""A set variable becomes a boolean for each possible member. Methods carry the builtins' names."""

from collections.abc import Callable, Sequence

from bobpy.errors import InputError
from bobpy.model.builder import Builder
from bobpy.model.domain import BOOLEAN, EMPTY, Domain
from bobpy.model.flat import Image
from bobpy.model.problem import Problem

#: The most members that one set variable, or the sets of one constraint, may have between them.
MEMBER_LIMIT = 1_000_000
#: The most that all the set variables may have.
TOTAL_MEMBER_LIMIT = 10_000_000


class SetLowering:
    """Writes the constraints on sets as constraints on their members' booleans."""

    def __init__(self, builder: Builder, problem: Problem) -> None:
        self._builder = builder
        self._problem = problem
        self._booleans: dict[int, dict[int, int]] = {}
        total = 0
        for variable in problem.variables:
            if variable.kind == "set" and not variable.full and variable.domain.size <= MEMBER_LIMIT:
                total += variable.domain.size
                if total > TOTAL_MEMBER_LIMIT:
                    cause = f"the set variables have over {TOTAL_MEMBER_LIMIT:,} possible members in all"
                    raise InputError(cause, problem.source, variable.line)

    def image(self, index: int) -> Image:
        variable = self._problem.variables[index]
        if variable.full:
            return variable.domain, ()
        if variable.domain.size > MEMBER_LIMIT:
            cause = f"the set variable '{variable.name}' has over {MEMBER_LIMIT:,} possible members"
            raise InputError(cause, self._problem.source, variable.line)
        self._booleans[index] = {member: self._builder.variable(BOOLEAN) for member in variable.domain}
        return EMPTY, tuple(self._booleans[index].items())

    def set_in(self, element: int, members: int, outcome: int) -> None:
        builder, possible = self._builder, self._universe(members)
        if members not in self._booleans:
            builder.post("in_reif", element, possible, outcome)
            return
        candidates = builder.domains[element] & possible
        hits = [builder.all_of([builder.equals(element, m), self._has(members, m)]) for m in candidates]
        builder.post("or_reif", tuple(hits), outcome)

    def set_subset(self, left: int, right: int, outcome: int) -> None:
        builder = self._builder
        if left not in self._booleans and self._universe(left) - self._universe(right):
            builder.clause(~outcome)
            return
        strays = [builder.all_of([self._has(left, m), ~self._has(right, m)]) for m in self._members(left)]
        builder.post("or_reif", tuple(strays), ~outcome)

    def set_superset(self, left: int, right: int, outcome: int) -> None:
        self.set_subset(right, left, outcome)

    def set_ne(self, left: int, right: int, outcome: int) -> None:
        differences = [
            self._differ(self._has(left, m), self._has(right, m)) for m in self._members(left, right)
        ]
        self._builder.post("or_reif", tuple(differences), outcome)

    def set_eq(self, left: int, right: int, outcome: int) -> None:
        self.set_ne(left, right, ~outcome)

    def set_lt(self, left: int, right: int, outcome: int) -> None:
        """Dictionary order of the sorted members, built from the largest member down."""
        builder = self._builder
        less = left_goes_on = right_goes_on = ~builder.true
        for member in reversed(self._members(left, right)):
            ours, theirs = self._has(left, member), self._has(right, member)
            less = builder.any_of(
                [
                    builder.all_of([ours, ~theirs, right_goes_on]),
                    builder.all_of([~ours, theirs, ~left_goes_on]),
                    builder.all_of([~self._differ(ours, theirs), less]),
                ]
            )
            left_goes_on = builder.any_of([ours, left_goes_on])
            right_goes_on = builder.any_of([theirs, right_goes_on])
        builder.post("or_reif", (less,), outcome)

    def set_le(self, left: int, right: int, outcome: int) -> None:
        self.set_lt(right, left, ~outcome)

    def set_card(self, members: int, size: int) -> None:
        if members in self._booleans:
            self._builder.linear([*((1, b) for b in self._booleans[members].values()), (-1, size)], "eq", 0)
        else:
            self._builder.restrict(size, Domain.of([self._universe(members).size]))

    def set_union(self, *sets: int) -> None:
        self._combine(lambda a, b: self._builder.any_of([a, b]), *sets)

    def set_intersect(self, *sets: int) -> None:
        self._combine(lambda a, b: self._builder.all_of([a, b]), *sets)

    def set_diff(self, *sets: int) -> None:
        self._combine(lambda a, b: self._builder.all_of([a, ~b]), *sets)

    def set_symdiff(self, *sets: int) -> None:
        self._combine(self._differ, *sets)

    def array_set_element(self, index: int, array: Sequence[int], result: int) -> None:
        builder = self._builder
        builder.restrict(index, Domain.range(1, len(array)))
        for member in self._members(result, *array):
            column = tuple(self._has(entry, member) for entry in array)
            builder.post("var_element", index, column, self._has(result, member))

    def _combine(self, operation: Callable[[int, int], int], left: int, right: int, result: int) -> None:
        for member in self._members(left, right, result):
            belongs = operation(self._has(left, member), self._has(right, member))
            self._builder.post("or_reif", (belongs,), self._has(result, member))

    def _differ(self, one: int, other: int) -> int:
        return self._builder.test([(1, one), (-1, other)], "ne", 0)

    def _universe(self, index: int) -> Domain:
        return self._problem.variables[index].domain

    def _members(self, *sets: int) -> list[int]:
        possible = Domain.covering(span for index in sets for span in self._universe(index).spans)
        if possible.size > MEMBER_LIMIT:
            raise InputError(f"the sets of this constraint have over {MEMBER_LIMIT:,} members")
        return list(possible)

    def _has(self, index: int, member: int) -> int:
        """The boolean variable, never a negated literal, for: the set holds the member."""
        if member not in self._universe(index):
            return self._builder.constant(0)
        return self._booleans[index][member] if index in self._booleans else self._builder.true
