"""Reads solutions as solvers print them: `name = value;` lines, bobpy's JSON, or a model's own words."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.assignment import ClashError, Partial, assign
from bobpy.formats.flatzinc.syntax import END, Cursor, items
from bobpy.formats.text import FilePath, display_name, read_text
from bobpy.model.problem import Problem

_STATUS_LINE = re.compile(r"^[ \t]*(?:=====[A-Z=]*[ \t]*|%%%mzn.*)$", re.MULTILINE)
_SEPARATOR = re.compile(r"^[ \t]*-{10}[ \t]*$", re.MULTILINE)
_JSON_START = re.compile(r'\s*\{\s*["}]')


class Claim(NamedTuple):
    """What is said to be a solution."""

    line: int
    values: Partial
    #: Given values for all the variables, says how they differ from the claim, if they do.
    differs: Callable[[Partial], str | None] = lambda _: None
    #: The values were guessed from a MiniZinc model's own words, so a fault may be the guess's.
    guessed: bool = False


def read_solutions(path: FilePath, problem: Problem) -> Iterator[Claim]:
    text, name, claims, line, any_found = read_text(path), display_name(path), Claims(problem), 0, False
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


class Claims:
    """Makes claims about one problem."""

    def __init__(self, problem: Problem) -> None:
        if problem.minizinc is not None:
            from bobpy.formats.minizinc.compiler import knowing_values

            problem = knowing_values(problem)
        specification = problem.minizinc and problem.minizinc.specification
        self._problem, self._has_model = problem, specification is not None
        self._worded = self._has_model and specification.own_item is not None

    def by_name(self, assignments: Mapping[str, Any], line: int = 0) -> Claim:
        if not self._has_model:
            return Claim(line, assign(self._problem, assignments))
        return Claim(
            line,
            self._binder.assign(assignments),
            lambda whole: self._binder.contradiction(assignments, whole),
        )

    def from_text(self, block: str, line: int) -> Claim:
        assignments: dict[str, Any] = {}
        try:
            for name, value in self._pairs(block):
                _give(assignments, name, value)
            claim = self.by_name(assignments, line)
        except InputError as error:
            if isinstance(error, ClashError) or not self._worded:
                raise
            return self._guessed(block, line)
        return (
            self._guessed(block, line)
            if self._worded and missing_output(self._problem, claim.values)
            else claim
        )

    def _guessed(self, block: str, line: int) -> Claim:
        def differs(whole: Partial) -> str | None:
            return None if self._wording.prints_as(whole, block) else "the model prints it otherwise"

        return Claim(line, self._wording.guess(block), differs, guessed=True)

    def _pairs(self, block: str) -> Iterator[tuple[str, Any]]:
        if self._problem.minizinc is not None:
            from bobpy.formats.minizinc.dzn import Reader

            return Reader(block).assignments()
        return _flatzinc_pairs(block) if self._problem.cpsat is None else _plain_pairs(block)

    @cached_property
    def _binder(self) -> Any:
        from bobpy.formats.minizinc.binding import Binder

        return Binder(self._problem)

    @cached_property
    def _wording(self) -> Any:
        from bobpy.formats.minizinc.wording import Wording

        return Wording(self._problem, self._binder)


def missing_output(problem: Problem, values: Partial) -> str | None:
    """The name of an output that a whole solution would have given."""
    ours = "X_INTRODUCED_" if problem.minizinc else ()
    wanted = (o for o in problem.outputs if o.distinguishes and not o.name.startswith(ours))
    return next((o.name for o in wanted if any(values[index] is None for index in o.variables)), None)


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
