"""The way from what a caller gives to a search that is ready to run. It starts at `prepare`."""

import contextlib
import gc
import itertools
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from math import inf
from typing import Any, NamedTuple, TypeVar

from bobpy.formats.load import load
from bobpy.formats.text import FilePath, read_bytes
from bobpy.model.problem import Problem
from bobpy.run.instance import Instance
from bobpy.run.options import Options
from bobpy.run.problem_instance import ProblemInstance, fingerprint
from bobpy.run.result import Result, Statistics
from bobpy.run.session import Session
from bobpy.search.engine import Task

#: Under a shorter time limit, a small problem still has its errors reported and its files written.
_LEAST_PREPARATION_SECONDS = 0.25
_Result = TypeVar("_Result")
_POLL_SECONDS = 0.005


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
    refuse_unusable_files(options)
    return _session_on(load_and_simplify(given, options, wanted), wanted, options, started)


def prepare_in_time(given: Any, wanted: Task, options: Options, started: float) -> Session | None:
    """None if the time limit ends first. The command line has its signals for that."""
    deadline = preparation_deadline(options, started)
    if deadline == inf or _is_a(given, "bobpy.engines.tree.definition", "Tree"):
        return prepare(given, wanted, options, started)
    refuse_unusable_files(options)
    instance = run_until(
        lambda: load_and_simplify(given, options, wanted), lambda: time.monotonic() >= deadline
    )
    return None if instance is None else _session_on(instance, wanted, options, started)


def preparation_deadline(options: Options, started: float) -> float:
    """A stored answer is wanted even with no time to search, so its problem is always read."""
    if options.time_limit is None or options.resume is not None or options.initial is not None:
        return inf
    return started + max(options.time_limit, _LEAST_PREPARATION_SECONDS)


def nothing_yet(started: float) -> Result:
    return Result("unknown", None, None, None, 0, Statistics(init_time=time.monotonic() - started))


def refuse_unusable_files(options: Options) -> None:
    """Before time is spent on the problem."""
    initial = options.initial
    if isinstance(initial, str | os.PathLike) and initial != "-" and not os.access(initial, os.R_OK):
        read_bytes(initial)  # It says why not. One that can be read may be a pipe, and must wait.
    if options.checkpoint is not None:
        from bobpy.run.checkpoints import refuse_busy

        refuse_busy(options.checkpoint)


def _session_on(instance: Instance, wanted: Task, options: Options, started: float | None) -> Session:
    task = "optimise" if instance.optimises and wanted != "count" else wanted
    if task == "optimise":
        options.checkpoint = options.checkpoint or options.spare_checkpoint
    session = Session(instance, task, options, started)
    if isinstance(instance, ProblemInstance) and wanted != "count" and _lacks_values(instance.problem):
        session.outbox.note(
            "this checkpoint keeps only what the model's output item prints, so solutions have FlatZinc's "
            "names and numbers; the model's own text is not affected"
        )
    return session


def load_and_simplify(given: Any, options: Options | None = None, wanted: Task = "decide") -> Instance:
    if _is_a(given, "bobpy.engines.tree.definition", "Tree"):
        from bobpy.run.tree_instance import TreeInstance

        return TreeInstance(given)
    with collector_paused():
        instance = _instance_of(_problem_for(given, options := options or Options(), wanted), options, wanted)
        if wanted != "count":
            instance.start_presenter()
        if isinstance(given, Files):  # A command keeps it to the end, so no collection need look at it.
            gc.freeze()
    return instance


def _instance_of(problem: Problem, options: Options, wanted: Task) -> ProblemInstance:
    if options.stay_close and wanted != "count":
        from bobpy.run.closeness import CloseInstance

        return CloseInstance(problem, options.initial)
    return ProblemInstance(problem)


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
        return given._problem()
    if _is_a(given, "ortools.sat.python.cp_model", "CpModel"):
        from bobpy.formats.cpsat import messages, reader

        source = given.name or "<CpModel>"
        return reader.read(messages.from_model(given.proto, source), source)
    if not isinstance(given, Problem):
        raise TypeError(f"expected {wanted}, not {type(given).__name__}")
    return given


def _problem_for(given: Any, options: Options, wanted: Task) -> Problem:
    """A MiniZinc model is flattened in the form that the run needs."""
    saves = any(path is not None for path in (options.checkpoint, options.spare_checkpoint, options.resume))
    if isinstance(given, str | os.PathLike):
        given = Files(given)
    if isinstance(given, Files):
        as_text = given.as_text or wanted == "count"
        needs_both = saves or options.stay_close or (wanted == "enumerate" and not as_text)
        problem = load(given.path, given.data, as_text, needs_both)
    else:
        problem = problem_of(given, "a path, a Model, a Tree, a CpModel or a problem from bobpy.load")
    if problem.minizinc is None:
        return problem
    from bobpy.formats.minizinc import forms

    if saves:
        problem = _as_saved(forms.in_both_forms(problem), options.resume)
    lists = wanted == "count" or (wanted == "enumerate" and problem.goal == "satisfy")
    return forms.for_listing(problem) if lists else problem


def _lacks_values(problem: Problem) -> bool:
    return problem.minizinc is not None and problem.minizinc.form == "text" and not problem.minizinc.as_text


def _as_saved(problem: Problem, resume: FilePath | None) -> Problem:
    """A checkpoint fits only the flattening of a MiniZinc model that it was made from."""
    from bobpy.formats.checkpoint import read_checkpoint
    from bobpy.formats.minizinc.forms import earlier_flattenings, in_stable_order

    stable = in_stable_order(problem)
    if resume is None or not os.path.isfile(resume):
        return stable
    saved = read_checkpoint(resume).fingerprint
    flattenings = itertools.chain([stable], earlier_flattenings(problem))
    return next((flattening for flattening in flattenings if fingerprint(flattening) == saved), stable)


class _GivenUp(BaseException):
    """Raised in the work's own thread, which then unwinds and frees what it has built."""


def run_until(work: Callable[[], _Result], should_stop: Callable[[], bool]) -> _Result | None:
    """None if `should_stop` came true first. That is called in this thread, and `work` in another."""
    outcome: list[Any] = []

    def run() -> None:
        try:
            try:
                outcome.append((work(), None))
            except BaseException as error:
                outcome.append((None, error))
        except _GivenUp:
            pass

    thread = threading.Thread(target=run, name="bobpy prepares", daemon=True)
    thread.start()
    try:
        while not outcome and not should_stop():
            thread.join(_POLL_SECONDS)
    finally:
        if not (finished := bool(outcome)):
            import ctypes

            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_GivenUp)
            )
    if not finished:
        return None
    thread.join()  # Workers are forked only by a process with one thread.
    result, error = outcome.pop()
    if error is not None:
        raise error
    return result
