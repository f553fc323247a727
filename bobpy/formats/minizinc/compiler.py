"""Flattens a MiniZinc model with bobpy's library."""

import contextlib
import json
import os
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.flatzinc.parser import parse
from bobpy.formats.minizinc import installation
from bobpy.formats.minizinc.interpolation import VERBATIM_FORMAT
from bobpy.formats.minizinc.sources import Sources
from bobpy.formats.minizinc.specification import VALUES_ITEM, Specification, repaired
from bobpy.formats.text import FilePath, read_text
from bobpy.model.problem import Constraint, Problem


class Origin(NamedTuple):
    """What a `Problem` keeps of its MiniZinc model."""

    sources: Sources
    #: None if it was flattened without `VALUES_ITEM`, so that only FlatZinc's own outputs are known.
    specification: Specification | None


class _NoValues(Exception):
    """The model cannot be flattened with `VALUES_ITEM`."""


def compile_model(path: FilePath, data: Sequence[FilePath] = (), as_text: bool = True) -> Problem:
    """MiniZinc's warnings and the model's `trace` calls go to standard error.

    An added output item keeps all the model's variables. It would silence MiniZinc's default output, so it is
    left out if the model has no item of its own and its solutions are wanted `as_text`.
    """
    sources = Sources((path, *data))
    if not as_text or sources.have_output_item():
        with contextlib.suppress(_NoValues):
            problem = _flatten(sources, with_values=True)
            if problem.output_model is not None or not as_text:
                return problem
    return _flatten(sources, with_values=False)


def flattened_otherwise(problem: Problem) -> Problem:
    """The same model with the added output item if it lacks that, and else without, as release 0.1 had it."""
    try:
        return _flatten(problem.minizinc.sources, with_values=problem.minizinc.specification is None)
    except _NoValues:
        return problem


def knowing_values(problem: Problem) -> Problem:
    """For a model that was flattened for its default output, and must read values too."""
    if problem.minizinc is None or problem.minizinc.specification is not None:
        return problem
    other = flattened_otherwise(problem)
    return replace(problem, minizinc=other.minizinc) if other.outputs == problem.outputs else problem


def _flatten(sources: Sources, with_values: bool) -> Problem:
    name = sources.model_name
    with tempfile.TemporaryDirectory(prefix="bobpy-") as scratch:
        folder = Path(os.path.realpath(scratch))
        files = sources.write(root := folder / "sources", naming_enums=with_values)
        solver, flat, output = folder / "bobpy.msc", folder / "flat.fzn", folder / "flat.ozn"
        solver.write_bytes(installation.configuration())
        if with_values:
            files.append(folder / "bobpy-values.mzn")
            files[-1].write_text(VALUES_ITEM + VERBATIM_FORMAT)
        arguments: list[str | Path] = ["--solver", solver, "-c", "--fzn", flat, "--ozn", output, *files]
        # In the user's folder MiniZinc would warn that each copy has a namesake there.
        done = installation.run(*arguments, folder=folder)
        if done.returncode and with_values:
            raise _NoValues
        if done.returncode > 0:
            # Only a second run can ask for errors as JSON: that flag also changes the output model.
            _raise_first_error(
                installation.run("--json-stream", *arguments, folder=folder).stdout, sources, root
            )
        if done.returncode or not flat.exists():
            said = " ".join(sources.restore_names(done.stderr, root).split())[:300]
            raise InputError(f"MiniZinc failed: {said or f'exit status {done.returncode}'}", name)
        output_model = repaired(output.read_text(encoding="utf-8", errors="replace"))
        specification = Specification.of(output_model) if with_values else None
        # The second case is an item in a library, or a version of MiniZinc that lays the file out otherwise.
        if with_values and (
            specification is None or (specification.own_item and not sources.have_output_item())
        ):
            raise _NoValues
        sys.stderr.write(sources.restore_names(done.stdout + done.stderr, root))
        try:
            problem = parse(read_text(flat), name)
        except InputError as error:
            raise InputError(error.cause, name) from None
    _forget_lines(problem)
    problem.files, problem.minizinc = sources.files, Origin(sources, specification)
    problem.output_model = specification.own_model() if specification else output_model
    if specification and specification.own_item:
        printed = specification.needed_by(specification.own_item)
        problem.outputs = [o._replace(distinguishes=o.name in printed) for o in problem.outputs]
    return problem


def _raise_first_error(stream: str, sources: Sources, root: Path) -> None:
    for line in stream.split("\n"):
        try:
            message = json.loads(line, strict=False)
        except ValueError:
            continue
        if isinstance(message, dict) and message.get("type") == "error":
            raise _located(message, sources, root)


def _located(message: dict[str, Any], sources: Sources, root: Path) -> InputError:
    """A message at its innermost place in the user's own files."""
    what, detail = message.get("what"), message.get("message")
    words = [detail] if str(detail).startswith(str(what)) else [what, detail]
    cause = " ".join(sources.restore_names(": ".join(str(word) for word in words if word), root).split())
    for frame in (message, *reversed(message.get("stack") or ())):
        place = frame.get("location") or {}
        if name := sources.names(root).get(os.path.normpath(place.get("filename") or "")):
            return InputError(cause, name, place.get("firstLine"))
    return InputError(cause, sources.model_name)


def _forget_lines(problem: Problem) -> None:
    """The lines are those of a FlatZinc file that the user never sees."""
    for variable in problem.variables:
        variable.line = 0
    problem.constraints = [Constraint(c.name, c.args, c.defines, 0, c.notes) for c in problem.constraints]
