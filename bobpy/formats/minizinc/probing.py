"""Finds which FlatZinc variable stands behind each cell of a model's own variables.

Flattening renames, merges and splits variables, and only the output model knows how. So MiniZinc prints a few
trials with it. Each variable leaves its first value in a pattern of trials that is its own, and a cell that
changes in the same pattern shows that variable.
"""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import isclose
from typing import Any

from bobpy.formats.minizinc.dzn import MemberRange
from bobpy.formats.minizinc.values import EnumValue
from bobpy.formats.output import shown_value
from bobpy.model.domain import EMPTY, Domain
from bobpy.model.problem import Output, Problem, Value, Variable

#: Gives the cells of each of the model's variables, for a value of each FlatZinc variable.
Render = Callable[[Sequence[Value]], dict[str, list[Any]]]
#: One of the model's variables, and the number of one of its cells.
Place = tuple[str, int]
#: A trial keeps an integer this near to 0, or else to the nearest value of its domain.
_REACH = 1000


@dataclass
class Binding:
    """How one cell follows from the FlatZinc."""

    #: The variable that holds its value, as an output of its own.
    holder: Output | None = None
    #: For an enum or a set of enums: the number of each member.
    members: dict[str, int] = field(default_factory=dict)
    #: For an optional value: a variable, and the value that it has if the cell is absent.
    absence: tuple[int, int] | None = None

    @property
    def variables(self) -> list[int]:
        return [*(self.holder.variables if self.holder else ()), *(self.absence[:1] if self.absence else ())]


def bindings(problem: Problem, render: Render) -> dict[Place, Binding]:
    """A cell that is fixed, or computed from others, has no binding."""
    return _Prober(problem, render).bindings()


def cells(value: Any) -> list[Any]:
    """The numbers, names, sets and absent values inside arrays, tuples and records."""
    if isinstance(value, dict):
        value = [value[name] for name in sorted(value)]
    if not isinstance(value, list | tuple) or isinstance(value, MemberRange):
        return [value]
    return [cell for entry in value for cell in cells(entry)]


def same(one: Any, other: Any) -> bool:
    if isinstance(one, float) or isinstance(other, float):
        return all(isinstance(v, int | float) for v in (one, other)) and isclose(one, other, rel_tol=1e-12)
    if isinstance(one, Domain) != isinstance(other, Domain):
        span, members = (one, other) if isinstance(one, Domain) else (other, one)
        return isinstance(members, set | frozenset) and span.size == len(members) and set(span) == members
    return bool(one == other)


def first_values(problem: Problem, but: Mapping[int, Value] | None = None) -> list[Value]:
    """They need not be a solution. An integer is 0 if it can be, as that may mean an absent value."""
    return [(but or {}).get(at, _first_value(variable)) for at, variable in enumerate(problem.variables)]


def _first_value(variable: Variable) -> Value:
    if variable.kind == "set":
        return variable.domain if variable.full else EMPTY
    if 0 in variable.domain or not variable.domain.spans:
        return 0
    return min((end for span in variable.domain.spans for end in span), key=abs)


class _Prober:
    def __init__(self, problem: Problem, render: Render) -> None:
        self._variables, self._render = problem.variables, render
        self._first, self._random = first_values(problem), random.Random(0)
        self._holders = {
            variable: output._replace(
                variables=(variable,), shape=None, denominators=output.denominators[at : at + 1]
            )
            for output in problem.outputs
            for at, variable in enumerate(output.variables)
            if problem.variables[variable].varies
        }
        self._bindings: dict[Place, Binding] = defaultdict(Binding)
        self._enums: list[Place] = []

    def bindings(self) -> dict[Place, Binding]:
        self._probe({})
        # An optional value may be two variables. The one with the value shows only while the other is true.
        absences = [
            binding.absence for binding in self._bindings.values() if binding.absence and not binding.holder
        ]
        present = {v: 1 - value for v, value in absences if self._variables[v].kind == "bool"}
        if present:
            self._probe(present)
        self._name_members(present)
        return dict(self._bindings)

    def _probe(self, held: Mapping[int, Value]) -> None:
        free = [variable for variable in self._holders if variable not in held]
        trials = [self._trial(held)]
        # Both halves of each bit: then no combination of two variables changes in the pattern of a third.
        for bit in range(len(free).bit_length()):
            for half in (0, 1):
                changed = (variable for at, variable in enumerate(free) if (at >> bit) & 1 == half)
                trials.append(self._trial({**held, **{v: self._other_value(v) for v in changed}}))
        by_pattern = {_changes(trial[variable] for trial in trials): variable for variable in free}
        shown = list(map(self._render, trials))
        for name, first in shown[0].items():
            if any(len(values[name]) != len(first) for values in shown):
                continue  # It is computed, and even its length varies.
            for at, column in enumerate(zip(*(values[name] for values in shown))):
                flag = by_pattern.get(_changes(cell is None for cell in column))
                if flag is not None and isinstance(absent := trials[column.index(None)][flag], int):
                    self._bindings[name, at].absence = flag, absent
                if (variable := by_pattern.get(_changes(column))) is not None:
                    self._bind((name, at), variable, column, trials)

    def _bind(self, place: Place, variable: int, column: Sequence[Any], trials: list[list[Value]]) -> None:
        holder, binding = self._holders[variable], self._bindings.get(place)
        if binding and (
            binding.holder or (binding.absence and binding.absence[0] == variable and holder.kind == "bool")
        ):
            return
        if any(map(_has_names, column)):
            self._enums.append(place)
        elif not all(
            cell is None or same(cell, shown_value(holder, 0, trial[variable]))
            for cell, trial in zip(column, trials)
        ):
            return
        self._bindings[place].holder = holder

    def _name_members(self, held: Mapping[int, Value]) -> None:
        """Has MiniZinc print each value that each enum variable can have."""
        behind = {
            place: holder.variables[0] for place in self._enums if (holder := self._bindings[place].holder)
        }
        numbers = {variable: list(self._variables[variable].domain) for variable in behind.values()}
        for step in range(max(map(len, numbers.values()), default=0)):
            chosen = {variable: them[step] for variable, them in numbers.items() if step < len(them)}
            values = {v: Domain.of([n]) if self._variables[v].kind == "set" else n for v, n in chosen.items()}
            shown = self._render(self._trial({**held, **values}))
            for (name, at), variable in behind.items():
                binding, cell = self._bindings[name, at], shown[name][at]
                if variable not in chosen or cell is None:
                    continue
                names = list(cell) if isinstance(cell, frozenset) else [cell]
                if (
                    len(names) != 1
                    or binding.members.setdefault(names[0], chosen[variable]) != chosen[variable]
                ):
                    binding.holder = None  # It is computed from the variable, and does not settle it.

    def _trial(self, changes: Mapping[int, Value]) -> list[Value]:
        return [changes.get(variable, value) for variable, value in enumerate(self._first)]

    def _other_value(self, variable: int) -> Value:
        domain, first = self._variables[variable].domain, self._first[variable]
        if isinstance(first, Domain):
            return domain
        low, high = self._random.choice((domain - Domain.range(first, first)).spans)
        return self._random.randint(max(low, min(high, 0) - _REACH), min(high, max(low, 0) + _REACH))


def _changes(column: Iterable[Any]) -> tuple[bool, ...]:
    first, *rest = column
    return tuple(cell != first for cell in rest)


def _has_names(cell: Any) -> bool:
    return any(isinstance(member, EnumValue) for member in (cell if isinstance(cell, frozenset) else [cell]))
