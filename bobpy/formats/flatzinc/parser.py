"""The grammar of FlatZinc's items."""

from typing import Any

from bobpy.errors import InputError
from bobpy.formats.decimals import Reading, reading_for
from bobpy.formats.flatzinc.assembler import ProblemAssembler
from bobpy.formats.flatzinc.syntax import END, Cursor, items
from bobpy.model.domain import Domain
from bobpy.model.problem import Annotation, Kind, Problem


def parse(text: str, source: str = "<text>", reading: Reading | None = None) -> Problem:
    assembler = ProblemAssembler(source, reading or reading_for(text))
    solved = False
    try:
        for assembler.line, tokens in items(text):
            cursor = Cursor(tokens, assembler.symbols)
            if tokens[0] in ("predicate", END):
                continue
            if solved:
                raise InputError("the solve item must be the last")
            if cursor.take("constraint"):
                name = cursor.name()
                cursor.expect("(")
                assembler.constraint(name, cursor.sequence(")"), cursor.annotations())
            elif cursor.take("solve"):
                _solve(cursor, assembler)
                solved = True
            else:
                _declaration(cursor, assembler)
            cursor.expect(END)
        if not solved:
            raise InputError("there is no solve item; is the file cut short?")
    except InputError as error:
        raise InputError(error.cause, source, error.line or assembler.line) from None
    return assembler.problem


def _solve(cursor: Cursor, assembler: ProblemAssembler) -> None:
    notes = cursor.annotations()
    if cursor.take("satisfy"):
        assembler.solve("satisfy", None, notes)
    elif cursor.take("minimize"):
        assembler.solve("minimize", cursor.expression(), notes)
    elif cursor.take("maximize"):
        assembler.solve("maximize", cursor.expression(), notes)
    else:
        raise cursor.unexpected("satisfy, minimize or maximize")


def _declaration(cursor: Cursor, assembler: ProblemAssembler) -> None:
    length = _array_length(cursor) if cursor.take("array") else None
    is_variable = cursor.take("var")
    kind, domain = _type(cursor)
    cursor.expect(":")
    name, notes = cursor.name(), cursor.annotations()
    value: Any = cursor.expression() if cursor.take("=") else None
    if value is None and not is_variable:
        raise InputError(f"'{name}' has no value")
    if kind is None:
        if length is not None and not (isinstance(value, list) and len(value) == length):
            raise InputError(f"'{name}' must be an array of {length} entries")
        if length is not None:
            assembler.float_array(name, domain, notes, value)
        elif is_variable:
            assembler.float_variable(name, domain, notes, value)
        else:
            assembler.declare(name, value if isinstance(value, int | float) else Annotation(name))
    elif value is None and length is not None:
        assembler.array_of_new_variables(name, kind, domain, notes, length)
    elif length is not None:
        if not isinstance(value, list) or len(value) != length:
            raise InputError(f"'{name}' must be an array of {length} entries")
        if is_variable or notes or kind != "int" or not set(map(type, value)) <= {int}:
            assembler.array(name, kind, domain, notes, value)
        else:  # Tables of numbers are large, and need no fixed variable for each entry.
            assembler.declare(name, value)
    elif is_variable:
        assembler.variable(name, kind, domain, notes, value)
    else:
        assembler.narrow(assembler.term(value, kind), domain)
        assembler.declare(name, value)


def _array_length(cursor: Cursor) -> int:
    ranges = cursor.expression()
    indices = ranges[0] if isinstance(ranges, list) and len(ranges) == 1 else None
    if not isinstance(indices, Domain) or indices != Domain.range(1, indices.max):
        raise InputError("an array's index set must be 1..n")
    cursor.expect("of")
    return indices.size


def _type(cursor: Cursor) -> tuple[Kind | None, Any]:
    """The kind, which is None for floats, and the domain if one is given."""
    kind: Kind = "int"
    if cursor.take("bool"):
        return "bool", None
    if cursor.take("set"):
        cursor.expect("of")
        kind = "set"
    if cursor.take("int"):
        return kind, None
    if cursor.take("float"):
        return None, None
    start = cursor.at
    domain = cursor.expression()
    if isinstance(domain, float):
        return None, domain
    if not isinstance(domain, Domain):
        cursor.at = start
        raise cursor.unexpected("a FlatZinc declaration, constraint or solve item")
    return kind, domain
