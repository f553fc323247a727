"""Flattens a MiniZinc model with bobpy's library."""

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.flatzinc.parser import parse
from bobpy.formats.minizinc.equivalence import are_equivalent
from bobpy.formats.minizinc.float_workspace import float_workspace
from bobpy.formats.minizinc.workspace import Sources, has_output_item
from bobpy.formats.text import FilePath, read_text
from bobpy.model.problem import Constraint, Problem

#: What the output model prints: the model's own text, its variables as JSON, or both in one JSON object.
#: MiniZinc keeps only the variables that it needs for this, so each form has a `Problem` of its own.
Form = Literal["text", "values", "both"]
_FLAGS = {
    "text": (),
    "values": ("--output-mode", "json"),
    "both": ("--output-mode", "json", "--output-output-item"),
}

#: How MiniZinc starts the names that it makes up. Their numbers differ from form to form.
INTRODUCED = "X_INTRODUCED_"

_ENUM_NAMES = Path(__file__).with_name("enum_names.mzn")


class Origin(NamedTuple):
    """What a `Problem` keeps of its MiniZinc model."""

    sources: Sources
    form: Form
    #: The text of the .ozn file, which only MiniZinc reads.
    output_model: str
    #: Whether the user gets the model's own text, and not values.
    as_text: bool
    #: If they were asked for: each FlatZinc variable's path, which names it in every form.
    paths: dict[str, str] | None
    #: Whether flattening met any float.
    has_floats: bool


def compile_model(
    path: FilePath, data: Sequence[FilePath] = (), as_text: bool = True, both_forms: bool = False
) -> Problem:
    """MiniZinc's warnings and the model's `trace` calls go to standard error.

    With `both_forms` the problem is the same whether its solutions are wanted `as_text` or as values.
    """
    sources = Sources((path, *data))
    # Without an output item, the text has the same variables as the JSON.
    form: Form = "both" if both_forms and has_output_item(sources) else "text" if as_text else "values"
    return flatten_model(sources, form, as_text, quiet=False)


def flatten_model(
    sources: Sources,
    form: Form,
    as_text: bool,
    quiet: bool = True,
    with_paths: bool = False,
    additions: Mapping[str, str] | None = None,
) -> Problem:
    """With `additions`, the names and texts of the files that it added, the model is flattened as for a
    checkpoint of version 1 or 2. That is an `InputError` if MiniZinc's rounding may have changed it."""
    if additions is None:
        return _flatten(sources, form, as_text, quiet, with_paths, _usual_additions(sources), exact=True)
    rounded = _flatten(sources, form, as_text, quiet, with_paths, additions, exact=False)
    exact = _flatten(sources, form, as_text, quiet, with_paths, additions, exact=True)
    if exact.minizinc.has_floats and not are_equivalent(rounded, exact):
        raise InputError("MiniZinc's rounding may change this model", sources.model_name)
    # The output model has constants too.
    origin = rounded.minizinc._replace(output_model=exact.minizinc.output_model)
    return replace(rounded, minizinc=origin, output_model=exact.output_model)


def with_rounded_floats(problem: Problem) -> Problem:
    """With the variables that a checkpoint of version 1 or 2 knows, if that is provably the same problem."""
    origin = problem.minizinc
    if not origin.has_floats:
        return problem
    additions = _usual_additions(origin.sources)
    try:
        return flatten_model(
            origin.sources, origin.form, origin.as_text, with_paths=True, additions=additions
        )
    except InputError:
        return problem


def _usual_additions(sources: Sources) -> dict[str, str]:
    return {"bobpy-enums.mzn": _ENUM_NAMES.read_text()} if sources.mention("enum") else {}


def _flatten(
    sources: Sources,
    form: Form,
    as_text: bool,
    quiet: bool,
    with_paths: bool,
    additions: Mapping[str, str],
    exact: bool,
) -> Problem:
    name = sources.model_name
    with float_workspace(sources, exact) as space:
        for file, text in additions.items():
            space.add_model(file, text)
        flat, output = space.folder / "flat.fzn", space.folder / "flat.ozn"
        flags = [*_FLAGS[form], *(["--output-paths-to-stdout"] if with_paths else [])]
        done = space.flatten("-c", "--fzn", flat, "--ozn", output, *flags)
        if not flat.exists():
            raise space.failure(done)
        paths = _paths(done.stdout.replace(str(space.folder), "")) if with_paths else None
        if not (quiet or sys.stderr is None or sys.stderr.closed):
            sys.stderr.write(space.with_users_names(done.stdout + done.stderr))
        output_model = _readable(output.read_text(encoding="utf-8", errors="replace"))
        text = read_text(flat)
        has_floats = space.has_float_constants or "float" in text
        try:
            problem = parse(text, name, space.reading)
        except InputError as error:
            raise space.in_the_model(error, *_FLAGS[form]) from None
    _forget_lines(problem)
    problem.files, problem.minizinc = (
        sources.files,
        Origin(sources, form, output_model, as_text, paths, has_floats),
    )
    problem.output_model = output_model if form == "text" else None
    return problem


def _paths(table: str) -> dict[str, str]:
    """A line has a variable's name, a name for people, and the path."""
    rows = (line.split("\t", 2) for line in table.split("\n"))
    return {row[0]: row[2] for row in rows if len(row) == 3}


def _readable(output_model: str) -> str:
    """Mends the three faults for which MiniZinc refuses an output model that it wrote itself."""
    # 2.6 misspells the name of an instance of a generic function where another function calls it.
    output_model = re.sub(r"'\\(\d+@)", r"'_\1", output_model)
    # 2.10 can write a function twice. An item is one line.
    output_model = "\n".join(dict.fromkeys(output_model.split("\n")))
    # All versions call these for an optional variable, and do not define them.
    return output_model + "".join(
        f"\ntest {kind}_{name}({kind}: a, {kind}: b) = a {operator} b;"
        for kind in ("int", "float")
        for name, operator in (("eq", "="), ("ne", "!="))
    )


def _forget_lines(problem: Problem) -> None:
    """The lines are those of a FlatZinc file that the user never sees."""
    for variable in problem.variables:
        variable.line = 0
    problem.constraints = [Constraint(c.name, c.args, c.defines, 0, c.notes) for c in problem.constraints]
