"""Finds the values of FlatZinc's variables from those of the MiniZinc model's own."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

from bobpy.formats.assignment import ClashError, Partial, assign, give
from bobpy.formats.minizinc.compiler import INTRODUCED
from bobpy.formats.minizinc.dzn import MemberRange
from bobpy.formats.minizinc.output import Printer
from bobpy.formats.minizinc.probing import Binding, Place, bindings, cells, first_values, same
from bobpy.formats.minizinc.values import from_json, read_json
from bobpy.formats.output import solution_text, written
from bobpy.model.derive import defined_from
from bobpy.model.domain import Domain
from bobpy.model.problem import Problem, Value


class Binder:
    """For a problem that was flattened for its values.

    A variable that is an output of the FlatZinc under its own name needs no help from MiniZinc. The cells of
    the others are bound by `probing`. A cell that has no binding is compared by `contradiction`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._outputs = {output.name for output in problem.outputs}
        self._varying = {v for o in problem.outputs for v in o.variables if problem.variables[v].varies}

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The model's variables, each with the number of its cells."""
        return {name: len(cells(value)) for name, value in self.sample.items()}

    @cached_property
    def sample(self) -> dict[str, Any]:
        """A value for each of the model's variables, which shows its shape."""
        return self.shown(first_values(self.problem))

    def assign(self, given: Mapping[str, Any]) -> Partial:
        given = {name: from_json(value) for name, value in given.items()}
        others = self._others(given)
        values = assign(self.problem, {name: value for name, value in given.items() if name not in others})
        for name in () if self._settled(values) else others:
            claimed = cells(given[name])
            if (name, 0) in self.bindings and len(claimed) != self.sizes[name]:
                raise ClashError(f"'{name}' has {self.sizes[name]} entries, not {len(claimed)}")
            for at, cell in enumerate(claimed):
                if binding := self.bindings.get((name, at)):
                    self.bind(values, name, binding, cell)
        return values

    def missing(self, given: Collection[str], values: Partial) -> dict[int, str]:
        """The FlatZinc variables that lack a value, each with the model's variable that was left out."""
        if self._settled(values):
            return {}
        missing: dict[int, str] = {}
        known = defined_from(self.problem, (at for at, value in enumerate(values) if value is not None))
        for (name, _), binding in self.bindings.items():
            if name not in given:
                missing |= {v: name for v in binding.variables if v not in known and v not in missing}
        return missing

    def contradiction(self, given: Mapping[str, Any], whole: Sequence[Any]) -> str | None:
        """Which given value differs from the one in the whole solution, if any."""
        given = {name: from_json(value) for name, value in given.items()}
        others = self._others(given)
        shown = self._cells(whole) if others else {}
        for name in others:
            claimed = cells(given[name])
            if len(claimed) != len(shown[name]):
                return f"'{name}' has {len(shown[name])} entries, not {len(claimed)}"
            for at, (true, cell) in enumerate(zip(shown[name], claimed)):
                if same(true, cell):
                    continue
                binding = self.bindings.get((name, at), Binding())
                if not same(_numbered(binding, true), _numbered(binding, cell)):
                    return f"'{name}' has {written(cell)} where the other variables give it {written(true)}"
        return None

    def _settled(self, values: Partial) -> bool:
        return all(values[variable] is not None for variable in self._varying)

    def _others(self, given: Mapping[str, Any]) -> list[str]:
        """The model's variables among those given that the FlatZinc does not have as they are."""
        return [
            name
            for name, value in given.items()
            if not name.startswith(INTRODUCED)
            and (name not in self._outputs or not all(map(_is_numeric, cells(value))))
            and name in self.sizes
        ]

    def bind(self, values: Any, name: str, binding: Binding, cell: Any) -> None:
        flag, absent = binding.absence or (None, 0)
        if cell is None:
            if flag is None:
                raise ClashError(f"'{name}' cannot be absent")
            _settle(values, name, flag, absent)
            return
        if flag is not None and self.problem.variables[flag].kind == "bool":
            _settle(values, name, flag, int(not absent))
        if binding.holder:
            number = _numbered(binding, cell)
            if not _is_numeric(number):
                raise ClashError(f"'{name}' cannot have the value {written(cell)}")
            give(values, binding.holder._replace(name=name), number)

    @cached_property
    def bindings(self) -> dict[Place, Binding]:
        return bindings(self.problem, self._cells)

    @cached_property
    def _printer(self) -> Printer:
        return Printer(self.problem.minizinc.output_model, self.problem.source)

    def shown(self, values: Sequence[Any]) -> dict[str, Any]:
        shown = read_json(self._printer.render(solution_text(self.problem, values)), self.problem.source)
        return {name: from_json(value) for name, value in shown.items()}

    def _cells(self, values: Sequence[Value]) -> dict[str, list[Any]]:
        return {name: cells(value) for name, value in self.shown(values).items()}


def _settle(values: Partial, name: str, variable: int, value: int) -> None:
    if values[variable] not in (None, value):
        raise ClashError(f"'{name}' is absent or present where the other variables say otherwise")
    values[variable] = value


def _numbered(binding: Binding, cell: Any) -> Any:
    """With numbers for the members of its enum. A name that the cell cannot have stays as it is."""
    if isinstance(cell, MemberRange):
        if all(end in binding.members for end in cell):
            return frozenset(range(binding.members[cell.first], binding.members[cell.last] + 1))
        return cell
    if isinstance(cell, set | frozenset):
        return frozenset(binding.members.get(member, member) for member in cell)
    return binding.members.get(cell, cell) if isinstance(cell, str) else cell


def _is_numeric(cell: Any) -> bool:
    if isinstance(cell, set | frozenset):
        return all(isinstance(member, int) for member in cell)
    return isinstance(cell, int | float | Domain)
