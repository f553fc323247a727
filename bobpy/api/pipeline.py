"""The way from what a caller gives to a search that is ready to run. It starts at `prepare`."""

import contextlib
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from bobpy.api.instance import Instance
from bobpy.api.options import Options
from bobpy.api.problem_instance import ProblemInstance, fingerprint
from bobpy.api.session import Session
from bobpy.formats.load import load
from bobpy.formats.text import FilePath
from bobpy.model.problem import Problem
from bobpy.search.engine import Task


class Files(NamedTuple):
    """A problem's file, with the data files of a MiniZinc model."""

    path: FilePath
    data: Sequence[FilePath] = ()
    #: A MiniZinc model's solutions will be printed in its own words, not given as values.
    as_text: bool = False


def prepare(given: Any, wanted: Task, options: Options, started: float | None = None) -> Session:
    """Load a problem, simplify it and choose its portfolio. No worker starts yet.

    The caller then runs the search by iterating over `Session.batches`, and reports `Session.result`.
    An objective turns any task but counting into optimising.
    """
    instance = load_and_simplify(given, options.resume)
    task = "optimise" if instance.optimises and wanted != "count" else wanted
    if task == "optimise":
        options.checkpoint = options.checkpoint or options.spare_checkpoint
    return Session(instance, task, options, started)


def load_and_simplify(given: Any, resume: FilePath | None = None) -> Instance:
    if _is_a(given, "bobpy.engines.tree.definition", "Tree"):
        from bobpy.api.tree_instance import TreeInstance

        return TreeInstance(given)
    with collector_paused():
        problem = problem_of(given, "a path, a Model, a Tree, a CpModel or a problem from bobpy.load")
        instance = ProblemInstance(_as_saved(problem, resume))
        if isinstance(given, Files):  # A command keeps it to the end, so no collection need look at it.
            gc.freeze()
    return instance


def _is_a(given: Any, module: str, name: str) -> bool:
    """Whoever holds such an object has imported its module, and the others need not pay for that."""
    return module in sys.modules and isinstance(given, getattr(sys.modules[module], name))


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
    if isinstance(given, Files):
        return load(*given)
    if _is_a(given, "bobpy.api.model", "Model"):
        from bobpy.api.model import problem_of_model

        return problem_of_model(given)
    if _is_a(given, "ortools.sat.python.cp_model", "CpModel"):
        from bobpy.formats.cpsat import messages, reader

        source = given.name or "<CpModel>"
        return reader.read(messages.from_model(given.proto, source), source)
    if not isinstance(given, Problem):
        raise TypeError(f"expected {wanted}, not {type(given).__name__}")
    return given


def _as_saved(problem: Problem, resume: FilePath | None) -> Problem:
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
