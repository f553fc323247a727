"""Reads a solution as solvers print it: `name = value;` lines, or bobpy's JSON."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.flatzinc.syntax import END, Cursor, items
from bobpy.formats.text import FilePath, display_name, read_text
from bobpy.model.domain import Domain
from bobpy.model.problem import Annotation, Output, Problem, Value

_STATUS_LINE = re.compile(r"^[ \t]*=====.*$", re.MULTILINE)
_SEPARATOR = re.compile(r"^[ \t]*-{10}[ \t]*$", re.MULTILINE)

#: A value or None for each variable of the problem.
Partial = list[Value | None]


class ClashError(InputError):
    """A well-formed solution gives one variable two values, or a constant another one."""


def read_solutions(path: FilePath, problem: Problem) -> Iterator[tuple[int, Partial]]:
    """Each solution in the file, with its first line."""
    text, name, line, any_found = read_text(path), display_name(path), 0, False
    try:
        for line, assignments in (
            _json_solutions(text) if text.lstrip().startswith("{") else _text_solutions(text)
        ):
            any_found = True
            yield line, assign(problem, assignments)
    except InputError as error:
        raise type(error)(error.cause, name, error.line or line) from None
    if not any_found:
        raise InputError("it holds no solution", name)


def assign(problem: Problem, assignments: Mapping[str, Any]) -> Partial:
    """Place values that are given by the name of an output or a variable."""
    targets = {v.name: Output(v.name, v.kind, (at,)) for at, v in enumerate(problem.variables) if v.name}
    targets |= {name: Output(name, problem.variables[at].kind, (at,)) for name, at in problem.aliases.items()}
    targets |= {output.name: output for output in problem.outputs}
    values: Partial = [
        (v.domain if v.full else v.domain.min) if v.constant else None for v in problem.variables
    ]
    for name, given in assignments.items():
        if name not in targets:
            if name.startswith("_"):  # MiniZinc adds _objective and the like.
                continue
            raise InputError(f"'{name}' is not a variable of {problem.source}")
        output = targets[name]
        cells = [given] if output.shape is None else _cells(given)
        if len(cells) != len(output.variables):
            raise InputError(f"'{name}' has {len(output.variables)} entries, not {len(cells)}")
        for index, cell in zip(output.variables, cells):
            value = _value(output, cell)
            if values[index] not in (None, value):
                raise ClashError(
                    f"'{name}' has {value} where the problem or another output has {values[index]}"
                )
            values[index] = value
    return values


def _text_solutions(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    first, blocks = 0, _SEPARATOR.split(_STATUS_LINE.sub("", text))
    for number, block in enumerate(blocks, 1):
        assignments: dict[str, Any] = {}
        start = line = 0
        try:
            for line, tokens in items(block):
                cursor = Cursor(tokens, {"true": True, "false": False})
                name = cursor.name()
                cursor.expect("=")
                value, start = cursor.expression(), start or line
                cursor.expect(END)
                _give(assignments, name, value)
        except InputError as error:
            raise type(error)(error.cause, line=first + (error.line or line)) from None
        if assignments or number < len(blocks):
            yield first + (start or 1), assignments
        first += block.count("\n")


def _json_solutions(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    decoder, position, line = json.JSONDecoder(object_pairs_hook=_object), 0, 1
    while match := re.compile(r"\S").search(text, position):
        line += text.count("\n", position, match.start())
        try:
            record, position = decoder.raw_decode(text, match.start())
        except json.JSONDecodeError as error:
            raise InputError(f"not valid JSON: {error.msg}", line=error.lineno) from None
        except (ValueError, RecursionError):
            raise InputError("it is nested too deeply, or a number is too long", line=line) from None
        except ClashError as error:
            raise ClashError(error.cause, line=line) from None
        if not isinstance(record, dict):
            raise InputError("expected a JSON object", line=line)
        if not isinstance(record.get("type"), str):
            yield line, record
        elif record["type"] == "solution" and isinstance(record.get("values"), dict):
            yield line, record["values"]
        line += text.count("\n", match.start(), position)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for name, value in pairs:
        _give(entries, name, value)
    return entries


def _give(assignments: dict[str, Any], name: str, value: Any) -> None:
    if name in assignments and assignments[name] != value:
        raise ClashError(f"'{name}' is given two values")
    assignments[name] = value


def _cells(given: Any) -> list[Any]:
    if isinstance(given, Annotation) and given.name.startswith("array") and given.args:
        given = given.args[-1]
    cells = [given]
    while cells and all(type(cell) in (list, tuple) for cell in cells):
        cells = [inner for cell in cells for inner in cell]
    return cells


def _value(output: Output, cell: Any) -> Value:
    if output.kind == "set":
        members = cell.get("set") if isinstance(cell, dict) else cell
        if isinstance(members, Domain):
            return members
        if isinstance(members, list | set | frozenset) and all(type(member) is int for member in members):
            return Domain.of(members)
    elif output.labels:
        label = (
            cell.name if isinstance(cell, Annotation) else str(cell).lower() if type(cell) is bool else cell
        )
        if label in output.labels:
            return output.labels.index(label)
    elif isinstance(cell, int):
        return int(cell)
    raise InputError(f"'{output.name}' needs {output.kind} values")
