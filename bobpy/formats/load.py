"""Reads a problem from a file in any of the formats."""

import re
from collections.abc import Sequence

from bobpy.errors import InputError
from bobpy.formats.overwriting import absolute
from bobpy.formats.text import FilePath, display_name, read_text, suffix_of
from bobpy.model.problem import Problem


def load(path: FilePath, data: Sequence[FilePath] = ()) -> Problem:
    """A MiniZinc model is known by its suffix; the other formats by their first character."""
    name = display_name(path)
    if suffix_of(path) == ".mzn":
        from bobpy.formats.minizinc import compile_model

        return compile_model(path, data)
    if data:
        raise InputError(
            "data files go with a MiniZinc model (.mzn), which comes first", display_name(data[0])
        )
    text = read_text(path)
    first = re.search(r"\S", text)
    if first is None:
        raise InputError("the file is empty", name)
    if first[0] == "<":
        from bobpy.formats.xcsp.reader import parse
    elif first[0] == "{":
        from bobpy.formats.flatzinc.json_form import parse
    else:
        from bobpy.formats.flatzinc.parser import parse
    problem = parse(text, name)
    problem.files = (absolute(path),)
    return problem
