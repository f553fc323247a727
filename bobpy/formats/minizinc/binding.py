"""Finds the values of FlatZinc's variables from those of the MiniZinc model's own."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from math import isclose
from typing import Any

from bobpy.formats.assignment import ClashError, Partial, assign, cells_of
from bobpy.formats.minizinc.dzn import MemberRange
from bobpy.formats.minizinc.printer import Printer
from bobpy.formats.minizinc.specification import Specification
from bobpy.formats.minizinc.values import EnumValue, from_json, plain_names, read_json
from bobpy.formats.output import solution_text
from bobpy.model.domain import EMPTY, Domain
from bobpy.model.problem import Problem

_ARRAY = re.compile(r"(?:array\d+d\([^\[]*+)?\[([^\[\]()]*+)\]\)?")
_OPTIONAL = re.compile(r"reverse_map_var_opt\w*+\(([\w.-]+),([\w.-]+)\)")
_OCCURS = re.compile(r"(\w+) != (-?\d+)")


class Binder:
    """It follows the definitions that flattening leaves: other names, arrays and optional variables. What it
    cannot follow is still compared with what MiniZinc prints, by `contradiction`.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.specification: Specification = problem.minizinc.specification
        self._outputs = {output.name: output for output in problem.outputs}
        self._plain = plain_names(self.specification, problem)
        self._members: dict[str, dict[str, int]] = {}

    def assign(self, given: Mapping[str, Any]) -> Partial:
        flat: dict[str, Any] = {}
        for name, value in given.items():
            if name in self._plain or name not in self.specification.shown_by:
                self._give(flat, name, value)
            else:
                self._bind(flat, name, self._numbered(name, from_json(value)))
        return assign(self._problem, flat)

    def contradiction(self, given: Mapping[str, Any], whole: Partial) -> str | None:
        """Which given value differs from the one in the whole solution, if any."""
        others = [name for name in given if name in self.specification.shown_by and name not in self._plain]
        if not others:
            return None
        shown = read_json(self._printer.render(solution_text(self._problem, whole)), self._problem.source)
        for name in others:
            ours, theirs = (cells_of(from_json(values[name])) for values in (shown, given))
            if len(ours) != len(theirs):
                return f"'{name}' has {len(ours)} entries, not {len(theirs)}"
            for true, claimed in zip(ours, theirs):
                if not (
                    _same(true, claimed) or _same(self._numbered(name, true), self._numbered(name, claimed))
                ):
                    return f"'{name}' has {claimed} where the other variables give it {true}"
        return None

    @cached_property
    def _printer(self) -> Printer:
        return Printer(self.specification.model(self.specification.values_item), self._problem.source)

    def _bind(self, flat: dict[str, Any], name: str, value: Any) -> None:
        definition = self.specification.definitions.get(name := name.strip("' "), "")
        if name in self._outputs:
            if any(cell is None or isinstance(cell, str) for cell in cells_of(value)):
                raise ClashError(f"'{name}' cannot have the value {value}")
            self._give(flat, name, value)
        elif array := _ARRAY.fullmatch(definition):
            for entry, cell in zip(array[1].split(","), cells_of(value)):
                self._bind(flat, entry, cell)
        elif optional := _OPTIONAL.fullmatch(definition):
            self._bind(flat, optional[1], value is not None)
            if value is not None:
                self._bind(flat, optional[2], value)
        elif (occurs := _OCCURS.fullmatch(definition)) and value is False:
            self._bind(flat, occurs[1], int(occurs[2]))
        elif definition.strip("'") in self.specification.definitions or definition in self._outputs:
            self._bind(flat, definition, value)

    @staticmethod
    def _give(flat: dict[str, Any], name: str, value: Any) -> None:
        if name in flat and not all(map(_same, cells_of(flat[name]), cells_of(from_json(value)))):
            raise ClashError(f"'{name}' is given two values, under its own name or that of an equal variable")
        flat[name] = from_json(value)

    def _numbered(self, name: str, value: Any) -> Any:
        """With numbers for the members of its enum. A name that the variable cannot have stays as it is."""
        if not self.specification.shown_by[name].startswith("_toString_"):
            return value
        if isinstance(value, list | tuple) and not isinstance(value, MemberRange):
            return [self._numbered(name, cell) for cell in value]
        numbers = self._members_of(name)
        if isinstance(value, MemberRange):
            ends = [numbers.get(end) for end in value]
            return value if None in ends else Domain.range(*ends)  # type: ignore[arg-type]
        if isinstance(value, set | frozenset):
            return frozenset(numbers.get(member, member) for member in value)
        return numbers.get(value, value) if isinstance(value, str) else value

    def _members_of(self, name: str) -> dict[str, int]:
        if name not in self._members:
            problem, specification = self._problem, self.specification
            behind = [self._outputs[n] for n in specification.needed_by(f"'{name}'") if n in self._outputs]
            last = max(
                (problem.variables[v].domain.max for output in behind for v in output.variables), default=0
            )
            listed = f"[{specification.shown_by[name]}(i, false, true) | i in 1..{last}]"
            item = f'output ["[", join(",", {listed}), "]"]'
            text = Printer(specification.model(item), problem.source).render(
                solution_text(problem, any_values(problem))
            )
            members: Sequence[EnumValue] = from_json(read_json(text, problem.source))
            self._members[name] = {member: number for number, member in enumerate(members, 1)}
        return self._members[name]


def any_values(problem: Problem) -> Partial:
    """They need not be a solution."""
    return [EMPTY if v.kind == "set" else v.domain.min if v.domain.bounded else 1 for v in problem.variables]


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, float) or isinstance(other, float):
        return all(isinstance(v, int | float) for v in (one, other)) and isclose(one, other, rel_tol=1e-12)
    if isinstance(one, Domain) != isinstance(other, Domain):
        span, members = (one, other) if isinstance(one, Domain) else (other, one)
        return isinstance(members, set | frozenset) and span.size == len(members) and set(span) == members
    return bool(one == other)
