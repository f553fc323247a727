"""Reads solutions as solvers print them: `name = value;` lines, bobpy's JSON, or a model's own words."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, Protocol

from bobpy.errors import InputError
from bobpy.formats.assignment import Claim, ClashError, assign, missing_output, without_repeats
from bobpy.formats.flatzinc.syntax import END, Cursor, items
from bobpy.formats.text import FilePath, display_name, read_text
from bobpy.model.problem import Problem

_STATUS_LINE = re.compile(r"^[ \t]*(?:=====[A-Z=]*[ \t]*|%%%mzn.*)$", re.MULTILINE)
_SEPARATOR = re.compile(r"^[ \t]*-{10}[ \t]*$", re.MULTILINE)
_JSON_START = re.compile(r'\s*\{\s*["}]')


class Claims(Protocol):
    """Makes claims about one problem."""

    def by_name(self, assignments: Mapping[str, Any], line: int = 0) -> Claim: ...

    def from_text(self, block: str, line: int) -> Claim: ...


def claims_about(problem: Problem) -> Claims:
    if problem.minizinc is None:
        return _OutputClaims(problem)
    from bobpy.formats.minizinc.claims import ModelClaims

    return ModelClaims(problem)


def read_solutions(path: FilePath, problem: Problem) -> Iterator[Claim]:
    text, name, claims, line, any_found = read_text(path), display_name(path), claims_about(problem), 0, False
    # A MiniZinc model's own output may be JSON too, but is followed by a separator.
    is_json = text.lstrip().startswith("{") if problem.minizinc is None else _JSON_START.match(text)
    try:
        if is_json and not _SEPARATOR.search(text):
            for line, assignments in _json_solutions(text):
                any_found = True
                yield claims.by_name(assignments, line)
        else:
            for line, claim in _text_solutions(text, claims):  # noqa: B007
                any_found = True
                yield claim
    except InputError as error:
        raise type(error)(error.cause, name, error.line or line) from None
    if not any_found:
        raise InputError("it holds no solution", name)


class _OutputClaims:
    """For a problem whose solutions name its outputs."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def by_name(self, assignments: Mapping[str, Any], line: int = 0) -> Claim:
        values = assign(self._problem, assignments)
        return Claim(line, self._problem, values, lambda: missing_output(self._problem, values))

    def from_text(self, block: str, line: int) -> Claim:
        pairs = _flatzinc_pairs(block) if self._problem.cpsat is None else _plain_pairs(block)
        return self.by_name(without_repeats(pairs), line)


def _text_solutions(text: str, claims: Claims) -> Iterator[tuple[int, Claim]]:
    first, blocks = 0, _SEPARATOR.split(_STATUS_LINE.sub("", text))
    for number, block in enumerate(blocks, 1):
        content = re.search(r"(?m)^[ \t]*[^%\s]", block)
        start = 1 + (block.count("\n", 0, content.start()) if content else 0)
        if content or number < len(blocks):
            try:
                yield first + start, claims.from_text(block, first + start)
            except InputError as error:
                raise type(error)(error.cause, line=first + (error.line or start)) from None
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


def _json_solutions(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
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
        if not isinstance(record.get("type"), str):
            yield line, record
        elif record["type"] == "solution" and isinstance(record.get("values"), dict):
            yield line, record["values"]
        line += text.count("\n", match.start(), position)
