"""A solution by the MiniZinc model's own variables, as `minizinc --output-mode json` gives it."""

import json
from functools import cached_property
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.minizinc.printer import Printer
from bobpy.formats.minizinc.specification import Specification
from bobpy.formats.output import Presenter, Row
from bobpy.model.flat import Flat
from bobpy.model.problem import Problem

INTRODUCED = "X_INTRODUCED_"


class EnumValue(str):
    """An enum's value by its name, such as "Night" or "Node(2)". It remembers MiniZinc's JSON for it."""

    written: Any


class ModelPresenter(Presenter):
    """MiniZinc is asked only for the variables that are not plain outputs of the FlatZinc."""

    def __init__(self, problem: Problem, flat: Flat) -> None:
        super().__init__(problem, flat)
        self._source, outputs = problem.source, {output.name for output in problem.outputs}
        specification: Specification = problem.minizinc.specification
        self._specification, self._named = specification, dict[str, Any]()
        self._plain = plain_names(specification, problem)
        self._others = others = [name for name in specification.shown_by if name not in self._plain]
        self._varies = not outputs.isdisjoint(
            specification.needed_by(" ".join(f"'{name}'" for name in others))
        )
        # A variable that the model defines is no part of MiniZinc's JSON, but its output item may print it.
        self._names = [
            *specification.shown_by,
            *(o.name for o in problem.outputs if not o.name.startswith(INTRODUCED)),
        ]

    @cached_property
    def _printer(self) -> Printer:
        return Printer(self._specification.model(self._specification.values_item), self._source)

    def values(self, row: Row) -> dict[str, Any]:
        values = super().values(row)
        if self._others:
            if self._varies or not self._named:
                self._named = read_json(self._printer.render(self.text(row)), self._source)
            values |= {name: from_json(self._named[name]) for name in self._others}
        return {name: values[name] for name in self._names}

    def json_values(self, row: Row) -> dict[str, Any]:
        values = self.values(row)
        return values | {name: _as_json(values[name]) for name in self._others}


def plain_names(specification: Specification, problem: Problem) -> set[str]:
    """The model's variables that are outputs of the FlatZinc as they are."""
    return {o.name for o in problem.outputs if specification.shown_by.get(o.name) == "showJSON"}


def read_json(text: str, source: str) -> Any:
    try:
        return json.loads(text, strict=False)
    except ValueError:
        raise InputError("MiniZinc could not print a solution as JSON", source) from None


def from_json(value: Any) -> Any:
    """Sets become frozensets, and enums `EnumValue`s. What is neither stays as it is."""
    if isinstance(value, list):
        return list(map(from_json, value))
    if not isinstance(value, dict):
        return value
    if isinstance(members := value.get("set"), list) and not any(map(_is_odd, members)):
        parts = (range(part[0], part[1] + 1) if type(part) is list else [from_json(part)] for part in members)
        return frozenset(member for part in parts for member in part)
    if "e" not in value:
        return value
    inner = from_json(value["e"])
    member = EnumValue(
        f"{value['c']}({inner})"
        if "c" in value
        else f"to_enum({inner},{value['i']})"
        if "i" in value
        else inner
    )
    member.written = value
    return member


def _is_odd(part: Any) -> bool:
    """Whether an entry of a set is neither a member nor a range of modest size."""
    if type(part) is list:
        return list(map(type, part)) != [int, int] or part[1] - part[0] > 1_000_000
    return not (isinstance(part, int | str) or (type(part) is dict and "e" in part))


def _as_json(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_as_json, value))
    if isinstance(value, frozenset):
        return {"set": list(map(_as_json, sorted(value)))}
    return value.written if isinstance(value, EnumValue) else value
