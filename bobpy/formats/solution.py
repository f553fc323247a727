"""Reads solutions as solvers print them: `name = value;` lines, bobpy's JSON, or a model's own words."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Protocol

from bobpy.errors import InputError
from bobpy.formats.arrays import with_indices
from bobpy.formats.assignment import Claim, ClashError, assign, missing_output, without_repeats
from bobpy.formats.flatzinc.syntax import END, Cursor, items
from bobpy.formats.text import FilePath, display_name, read_text
from bobpy.model.problem import Problem

_STATUS_LINE = re.compile(r"^[ \t]*(?:=====[A-Z=]*[ \t]*|%%%mzn.*)$", re.MULTILINE)
_SEPARATOR = re.compile(r"^[ \t]*-{10}[ \t]*$", re.MULTILINE)
_JSON_START = re.compile(r'\s*\{\s*["}]')


class Answer(NamedTuple):
    """One solution of a file, as values by name or as text that has yet to be read."""

    values: Mapping[str, Any] | None = None
    text: str = ""
    file: str = "the initial solution"
    line: int = 0
    lines_before: int = 0

    @contextlib.contextmanager
    def locating(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if error.file:
                raise
            line = self.lines_before + error.line if error.line else self.line
            raise type(error)(error.cause, self.file, line or None) from None


class Claims(Protocol):
    """Makes claims about one problem."""

    def by_name(self, assignments: Mapping[str, Any], line: int = 0) -> Claim: ...

    def from_text(self, block: str, line: int) -> Claim: ...


def claims_about(problem: Problem) -> Claims:
    if problem.minizinc is None:
        return _OutputClaims(problem)
    from bobpy.formats.minizinc.claims import ModelClaims

    return ModelClaims(problem)


def read_answers(path: FilePath, problem: Problem) -> Iterator[Answer]:
    text, name, any_found = read_text(path), display_name(path), False
    # A MiniZinc model's own output may be JSON too, but is followed by a separator.
    is_json = text.lstrip().startswith("{") if problem.minizinc is None else _JSON_START.match(text)
    try:
        for answer in _json_answers(text) if is_json and not _SEPARATOR.search(text) else _text_answers(text):
            any_found = True
            yield answer._replace(file=name)
    except InputError as error:
        raise type(error)(error.cause, name, error.line) from None
    if not any_found:
        raise InputError("it holds no solution", name)


def claim_of(answer: Answer, claims: Claims) -> Claim:
    with answer.locating():
        if answer.values is None:
            return claims.from_text(answer.text, answer.line)
        return claims.by_name(answer.values, answer.line)


def assignments_in(text: str, problem: Problem) -> dict[str, Any]:
    return without_repeats(_flatzinc_pairs(text) if problem.cpsat is None else _plain_pairs(text))


def indexed(values: Mapping[str, Any], indices: Any) -> dict[str, Any]:
    """`indices` is what a result record or a checkpoint says about the arrays."""
    if not (isinstance(indices, dict) and all(map(_are_lists, indices.values()))):
        raise InputError("'indices' must have a list for each dimension of each array")
    return {name: with_indices(v, indices[name]) if name in indices else v for name, v in values.items()}


def _are_lists(axes: Any) -> bool:
    return isinstance(axes, list) and all(isinstance(axis, list) for axis in axes)


class _OutputClaims:
    """For a problem whose solutions name its outputs."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def by_name(self, assignments: Mapping[str, Any], line: int = 0) -> Claim:
        values = assign(self._problem, assignments)
        return Claim(line, self._problem, values, lambda: missing_output(self._problem, values))

    def from_text(self, block: str, line: int) -> Claim:
        return self.by_name(assignments_in(block, self._problem), line)


def _text_answers(text: str) -> Iterator[Answer]:
    first, blocks = 0, _SEPARATOR.split(_STATUS_LINE.sub("", text))
    for number, block in enumerate(blocks, 1):
        content = re.search(r"(?m)^[ \t]*[^%\s]", block)
        start = 1 + (block.count("\n", 0, content.start()) if content else 0)
        if content or number < len(blocks):
            yield Answer(text=block, line=first + start, lines_before=first)
        first += block.count("\n")


def _flatzinc_pairs(block: str) -> Iterator[tuple[str, Any]]:
    for line, tokens in items(block):
        try:
            cursor = Cursor(tokens, {"true": True, "false": False})
            name = cursor.name()
            cursor.expect("=")
            value = cursor.expression()
            cursor.expect(END)
        except InputError as error:
            raise InputError(error.cause, line=line) from None
        yield name, value


def _plain_pairs(block: str) -> Iterator[tuple[str, Any]]:
    """A CP-SAT variable's name may be any line of text."""
    for line, text in enumerate(map(str.strip, block.split("\n")), 1):
        if pair := re.fullmatch(r"(.*\S) ?= ?(-?[0-9]{1,20});", text):
            yield pair[1], int(pair[2])
        elif text and not text.startswith("%"):
            raise InputError("expected 'name = integer;'", line=line)


def _json_answers(text: str) -> Iterator[Answer]:
    """Each waits for the next record, as the result may have the indices of its arrays."""
    waiting = None
    for line, record in _json_records(text):
        kind, values = record.get("type"), record.get("values")
        if kind == "result" and waiting and "indices" in record:
            waiting = waiting._replace(values=indexed(waiting.values or {}, record["indices"]))
        elif not isinstance(kind, str) or (kind == "solution" and isinstance(values, dict)):
            if waiting:
                yield waiting
            waiting = Answer(values if isinstance(kind, str) else record, line=line)
    if waiting:
        yield waiting


def _json_records(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    decoder, position, line = json.JSONDecoder(object_pairs_hook=without_repeats), 0, 1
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
        yield line, record
        line += text.count("\n", match.start(), position)
