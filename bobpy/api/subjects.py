"""From whatever a caller gives as a problem to the `Subject` of a search."""

import contextlib
import gc
import os
import sys
from collections.abc import Iterator
from typing import Any

from bobpy.api.model import Model, problem_of_model
from bobpy.api.problem_subject import ProblemSubject, fingerprint
from bobpy.api.subject import Subject
from bobpy.api.tree_subject import TreeSubject
from bobpy.engines.tree.definition import Tree
from bobpy.formats.load import load
from bobpy.formats.text import FilePath
from bobpy.model.problem import Problem


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Reading makes millions of objects and no cycles, and the garbage collector would double its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def problem_of(
    given: Any, wanted: str = "a path, a Model, a CpModel or a problem from bobpy.load"
) -> Problem:
    if isinstance(given, str | os.PathLike):
        return load(given)
    if isinstance(given, Model):
        return problem_of_model(given)
    cp_model = sys.modules.get("ortools.sat.python.cp_model")
    if cp_model and isinstance(given, cp_model.CpModel):
        from bobpy.formats.cpsat import messages, reader

        source = given.name or "<CpModel>"
        return reader.read(messages.from_model(given.proto, source), source)
    if not isinstance(given, Problem):
        raise TypeError(f"expected {wanted}, not {type(given).__name__}")
    return given


def subject_of(given: Any, resume: FilePath | None = None) -> Subject:
    if isinstance(given, Tree):
        return TreeSubject(given)
    problem = problem_of(given, "a path, a Model, a Tree, a CpModel or a problem from bobpy.load")
    return ProblemSubject(as_saved(problem, resume))


def as_saved(problem: Problem, resume: FilePath | None) -> Problem:
    """A checkpoint fits one flattening of a MiniZinc model, and release 0.1 flattened some otherwise."""
    if resume is None or problem.minizinc is None or not os.path.isfile(resume):
        return problem
    from bobpy.formats.checkpoint import read_checkpoint
    from bobpy.formats.minizinc.compiler import flattened_otherwise

    return (
        problem
        if read_checkpoint(resume).fingerprint == fingerprint(problem)
        else flattened_otherwise(problem)
    )
