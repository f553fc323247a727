"""A solution by the MiniZinc model's own variables, as `minizinc --output-mode json` gives it."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.minizinc.output import Printer
from bobpy.formats.output import SEPARATOR, Presenter, Row
from bobpy.model.flat import Flat
from bobpy.model.problem import Problem

#: Where `--output-output-item` puts the model's own text.
_TEXT = "_output"


class EnumValue(str):
    """An enum's value by its name, such as "Night" or "Node(2)". It remembers MiniZinc's JSON for it."""

    written: Any


class ModelPresenter(Presenter):
    """For a problem whose output model prints JSON."""

    def __init__(self, problem: Problem, flat: Flat) -> None:
        super().__init__(problem, flat)
        self._source, self._has_text = problem.source, problem.minizinc.form == "both"
        self._printer = Printer(problem.minizinc.output_model, problem.source)
        #: The model's variables, and those of them that are not outputs of the FlatZinc just as they are.
        self._names: list[str] | None = None
        self._others: list[str] = []
        self._printed: set[bytes] = set()

    def text(self, row: Row) -> str:
        if not self._has_text:
            return super().text(row)
        text: str = self._rendered(row)[_TEXT]
        return text + SEPARATOR if not text or text.endswith("\n") else f"{text}\n{SEPARATOR}"

    def printed(self, rows: Sequence[Row]) -> str:
        new = []
        for text in map(self.text, rows):
            if (digest := hashlib.blake2b(text.encode(), digest_size=16).digest()) not in self._printed:
                self._printed.add(digest)
                new.append(text)
        return "".join(new)

    def values(self, row: Row) -> dict[str, Any]:
        """After the first solution, MiniZinc is asked only if the model has variables that need it."""
        values = super().values(row)
        if self._names is None or self._others:
            rendered = self._rendered(row)
            if self._names is None:
                # A set never equals its JSON, which is as well: an empty one does not show if it has enums.
                self._names = [name for name in rendered if name != _TEXT]
                self._others = [n for n in self._names if n not in values or values[n] != rendered[n]]
                if not (self._others or self._has_text):
                    self._printer.close()
            values |= {name: from_json(rendered[name]) for name in self._others}
        return {name: values[name] for name in self._names}

    def json_values(self, row: Row) -> dict[str, Any]:
        values = self.values(row)
        return values | {name: _as_json(values[name]) for name in self._others}

    def _rendered(self, row: Row) -> dict[str, Any]:
        return read_json(self._printer.render(super().text(row)), self._source)


def read_json(text: str, source: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text, strict=False))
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
    if value.keys() == {"e"} and isinstance(value["e"], str):
        member = EnumValue(value["e"])
    elif value.keys() == {"c", "e"} and isinstance(value["c"], str):
        member = EnumValue(f"{value['c']}({from_json(value['e'])})")
    elif value.keys() == {"e", "i"} and isinstance(value["e"], str):
        member = EnumValue(f"to_enum({value['e']},{value['i']})")
    else:  # A record.
        return {field: from_json(inner) for field, inner in value.items()}
    member.written = value
    return member


def _is_odd(part: Any) -> bool:
    """Whether an entry of a set is neither a member nor a range of modest size."""
    if type(part) is list:
        return list(map(type, part)) != [int, int] or part[1] - part[0] > 1_000_000
    return not isinstance(from_json(part), int | str)


def _as_json(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_as_json, value))
    if isinstance(value, dict):
        return {field: _as_json(inner) for field, inner in value.items()}
    if isinstance(value, frozenset):
        return {"set": list(map(_as_json, sorted(value)))}
    return value.written if isinstance(value, EnumValue) else value
