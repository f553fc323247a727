"""Reads the JSON form of FlatZinc, which MiniZinc writes from version 2.8."""

import json
from typing import Any, TypeVar

from bobpy.errors import InputError
from bobpy.formats.decimals import Reading, Written, reading_for
from bobpy.formats.flatzinc.assembler import ProblemAssembler
from bobpy.formats.flatzinc.float_constraints import FLOATS, FloatRange, FloatVariable
from bobpy.formats.flatzinc.syntax import integer
from bobpy.formats.text import NESTING_LIMIT
from bobpy.model.domain import Domain
from bobpy.model.problem import Annotation, Goal, Kind, Output, Problem, Reference

T = TypeVar("T")

_KINDS: dict[str, Kind] = {"int": "int", "bool": "bool", "set of int": "set"}
_GOALS: dict[str, Goal] = {"satisfy": "satisfy", "minimize": "minimize", "maximize": "maximize"}
_FLAGS = {"introduced": "var_is_introduced", "defined": "is_defined_var"}
_WORDS: dict[type, str] = {dict: "an object", list: "a list", str: "a string"}


def parse(text: str, source: str = "<text>") -> Problem:
    reader = _Reader(source, reading_for(text))
    try:
        reader.read(
            json.loads(text, parse_int=integer, parse_float=Written.of, object_pairs_hook=_without_repeats)
        )
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", source, error.lineno) from None
    except RecursionError:
        raise InputError(f"nested more than {NESTING_LIMIT} deep", source) from None
    except InputError as error:
        raise InputError(f"{reader.place}: {error.cause}" if reader.place else error.cause, source) from None
    return reader.assembler.problem


class _Reader:
    def __init__(self, source: str, reading: Reading) -> None:
        self.assembler = ProblemAssembler(source, reading)
        #: The item being read. It stands in for a line, which the JSON parser does not keep.
        self.place = ""

    def read(self, document: Any) -> None:
        if not str(_field(document, "version", str, "1.0")).startswith("1."):
            raise InputError(f"version {document['version'][:40]} of FlatZinc JSON is not supported")
        variables, arrays = _field(document, "variables", dict), _field(document, "arrays", dict, {})
        constraints, outputs = _field(document, "constraints", list), _field(document, "output", list, [])
        solve = _field(document, "solve", dict)
        for name in _aliases_last(variables):
            self.place = f"variable '{name}'"
            self.variable(name, variables[name])
        for name, array in arrays.items():
            self.place = f"array '{name}'"
            self.assembler.plain_array(name, self.expression(_field(array, "a", list)))
        for number, constraint in enumerate(constraints, 1):
            self.place, self.assembler.line = f"constraint {number}", number
            self.constraint(constraint)
        self.place, self.assembler.line = "output", 0
        for name in outputs:
            self.output(name, arrays)
        self.place = "solve"
        try:
            self.solve(solve)
        except InputError as error:  # The floats are solved last, and name a constraint by its line.
            self.place = f"constraint {error.line}" if error.line else self.place
            raise
        problem = self.assembler.problem
        problem.constraints = [constraint._replace(line=0) for constraint in problem.constraints]

    def variable(self, name: str, entry: Any) -> None:
        written = _field(entry, "type", str)
        if written not in _KINDS and written != "float":
            raise InputError(FLOATS if "float" in written else f"unknown type '{written[:40]}'")
        domain = _ranges(entry["domain"]) if "domain" in entry else None
        notes = [Annotation(note) for flag, note in _FLAGS.items() if entry.get(flag)]
        value = self.expression(entry["rhs"]) if "rhs" in entry else None
        if written == "float":
            if isinstance(domain, Domain) and len(domain.spans) == 1:
                domain = FloatRange.of(domain.min, domain.max)
            return self.assembler.float_variable(name, domain, notes, value)
        if isinstance(domain, float):
            raise InputError(f"{FLOATS} in the domain of an integer")
        self.assembler.variable(name, _KINDS[written], domain, notes, value)

    def constraint(self, entry: Any) -> None:
        name, arguments = _field(entry, "id", str), self.expression(_field(entry, "args", list))
        notes = self.annotations(entry)
        if "defines" in entry:
            notes.append(Annotation("defines_var", (self.expression(entry["defines"]),)))
        self.assembler.constraint(name, arguments, notes)

    def output(self, name: Any, arrays: dict[str, Any]) -> None:
        if not isinstance(name, str) or name not in self.assembler.symbols:
            raise InputError(f"'{str(name)[:40]}' is not declared")
        value = self.assembler.symbols[name]
        entries = value if name in arrays else [value]
        kind = self.kind(entries[0]) if entries else "int"
        shape = ((1, len(entries)),) if name in arrays else None
        if any(isinstance(entry, FloatVariable | float) for entry in entries):
            return self.assembler.float_output(name, entries, shape)
        self.assembler.output(Output(name, kind, self.assembler.terms(entries, kind), shape))

    def solve(self, entry: dict[str, Any]) -> None:
        goal = _GOALS.get(_field(entry, "method", str))
        if goal is None:
            raise InputError('"method" must be satisfy, minimize or maximize')
        if goal != "satisfy" and "objective" not in entry:
            raise InputError('"objective" is missing')
        objective = None if goal == "satisfy" else self.expression(entry["objective"])
        self.assembler.solve(goal, objective, self.annotations(entry))

    def kind(self, value: Any) -> Kind:
        if isinstance(value, Reference):
            return self.assembler.problem.variables[value.variable].kind
        return "bool" if isinstance(value, bool) else "set" if isinstance(value, Domain) else "int"

    def annotations(self, entry: dict[str, Any]) -> list[Annotation]:
        notes = self.expression(_field(entry, "ann", list, []))
        return [note for note in notes if isinstance(note, Annotation)]

    def expression(self, value: Any, depth: int = 0) -> Any:
        """What `syntax.Cursor` gives for the same expression in the text form."""
        if isinstance(value, str):
            found = self.assembler.symbols.get(value)
            return Annotation(value) if found is None else found
        if isinstance(value, int | float):
            return value
        if depth > NESTING_LIMIT:
            raise InputError(f"nested more than {NESTING_LIMIT} deep")
        if isinstance(value, list):
            return [self.expression(entry, depth + 1) for entry in value]
        if not isinstance(value, dict):
            raise InputError("null is not a value")
        if "set" in value:
            return _ranges(value["set"])
        if "string" in value:
            return _field(value, "string", str)
        arguments = self.expression(_field(value, "args", list, []), depth + 1)
        return Annotation(_field(value, "id", str), tuple(arguments))


def _field(entry: Any, key: str, kind: type[T], default: T | None = None) -> T:
    if not isinstance(entry, dict):
        raise InputError("expected an object")
    value = entry.get(key, default)
    if not isinstance(value, kind):
        raise InputError(f'"{key}" must be {_WORDS[kind]}' if key in entry else f'"{key}" is missing')
    return value


def _ranges(spans: Any) -> Domain | float:
    """A set of floats that is no range is returned as a float, which is refused where it is used."""
    if isinstance(spans, list) and all(isinstance(span, list) and len(span) == 2 for span in spans):
        types = {type(bound) for span in spans for bound in span}
        if types <= {int, Written}:
            if Written not in types:
                return Domain.covering((low, high) for low, high in spans)
            return FloatRange.of(*spans[0]) if len(spans) == 1 else 0.0
    raise InputError("a set must be a list of [low, high] pairs")


def _aliases_last(variables: dict[str, Any]) -> list[str]:
    """The names, each after the one that it stands for: a JSON object's order means nothing."""
    ordered: dict[str, None] = {}
    for start in variables:
        chain: dict[str, None] = {}
        name: Any = start
        while isinstance(name, str) and name in variables and name not in ordered and name not in chain:
            chain[name] = None
            name = variables[name].get("rhs") if isinstance(variables[name], dict) else None
        ordered.update(dict.fromkeys(reversed(chain)))
    return list(ordered)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = dict(pairs)
    if len(entries) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(f"'{key[:40]}' is given twice")
            seen.add(key)
    return entries
