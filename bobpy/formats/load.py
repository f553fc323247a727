"""Reads a problem from a file in any of the formats."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bobpy.errors import InputError
from bobpy.formats.text import FilePath, absolute, decode, display_name, read_bytes, suffix_of
from bobpy.model.problem import Problem

if TYPE_CHECKING:
    from bobpy.formats.cells import Cells

_CPSAT_TEXT = re.compile(
    r"(?:\s++|#[^\n]*+)*+(?:name\s*:|(?:variables|constraints|(?:floating_point_)?objective)\s*:?\s*[{<\[])"
)


def load(
    path: FilePath, data: Sequence[FilePath] = (), as_text: bool = False, both_forms: bool = False
) -> Problem:
    """A MiniZinc model is known by its suffix, and the other formats by how they start.

    `as_text` says that a MiniZinc model's solutions will be printed in its own words, not given as values.
    With `both_forms`, its problem is the same either way.
    """
    name = display_name(path)
    if suffix_of(path) == ".mzn":
        from bobpy.formats.minizinc.compiler import compile_model

        return compile_model(path, data, as_text, both_forms)
    if data:
        misplaced = path if any(suffix_of(file) == ".mzn" for file in data) else data[0]
        raise InputError(
            "data files go with a MiniZinc model (.mzn), which comes first", display_name(misplaced)
        )
    content = read_bytes(path)
    if _is_binary_cpsat(content) or (content and suffix_of(path) in (".pb", ".binpb")):
        from bobpy.formats.cpsat import messages, reader

        problem = reader.read(messages.from_bytes(content, name), name)
    else:
        text = decode(content, name)
        del content
        problem = _parse(text, name, suffix_of(path))
    problem.files = (absolute(path),)
    return problem


def _is_binary_cpsat(content: bytes) -> bool:
    """It starts with a variable, whose tag is 0x12, or with its name and then a variable."""
    return content[:1] == b"\x12" or (
        content[:1] == b"\n" and content[1:2] != b"\0" and b"\x12" in content[:4096]
    )


def _parse(text: str, name: str, suffix: str) -> Problem:
    first = re.search(r"\S", text)
    if first is None:
        raise InputError("the file is empty", name)
    if suffix in (".pbtxt", ".txtpb") or _CPSAT_TEXT.match(text):
        from bobpy.formats.cpsat import messages, reader

        return reader.read(messages.from_text(text, name), name)
    if first[0] == "<":
        from bobpy.formats.xcsp.reader import parse
    elif first[0] == "{":
        from bobpy.formats.flatzinc.json_form import parse
    else:
        from bobpy.formats.flatzinc.parser import parse
    return parse(text, name)


def cells_in(problem: Problem) -> "Cells":
    """What reads an answer by the names and indices that the problem's format has."""
    if problem.minizinc is not None:
        from bobpy.formats.minizinc.cells import ModelCells

        return ModelCells(problem)
    from bobpy.formats.cells import Cells

    return Cells(problem)
