"""A search that a Python program runs to its end, or takes solutions from one at a time."""

import contextlib
import os
import time
import weakref
from collections.abc import Generator, Mapping
from typing import TYPE_CHECKING, Any, Union, cast

from bobpy.api.model import Model
from bobpy.engines.tree.definition import Tree
from bobpy.formats.text import FilePath
from bobpy.model.problem import Problem
from bobpy.run.options import Options
from bobpy.run.preparation import nothing_yet, prepare_in_time
from bobpy.run.result import Result
from bobpy.run.session import Session
from bobpy.runners.ranks import leading, refuse_copies
from bobpy.search.engine import Note, Task

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

    from bobpy.run.tree_instance import TreeInstance

#: Under MPI only rank 0's is looked at, so the others may give None.
Searchable = Union[Problem, Model, Tree[Any], "CpModel", FilePath, None]


class RankSession:
    """A session, and this rank's part in it. On a rank other than 0 it is over by the time it is made."""

    def __init__(self, given: Searchable, task: Task, keywords: Mapping[str, Any]) -> None:
        started, options = time.monotonic(), Options.of(keywords, intermediate=task == "enumerate")
        refuse_copies(options.runner, "runner='{}'")
        self._owner, self._stopped = os.getpid(), False
        self._session: Session | None = None
        self._final: Result | None = None
        #: Its first step prepares the search; the others give solutions.
        self.steps = self._steps(given, task, options, started)
        next(self.steps, None)

    def finish(self) -> Result:
        with contextlib.closing(self.steps):
            for _ in self.steps:
                pass
        return self.result()

    def stop(self) -> None:
        self._stopped = True
        if self._session:
            self._session.stop()

    def close(self) -> None:
        if os.getpid() == self._owner:  # A forked child has a copy of this object, but not its workers.
            self.steps.close()

    def result(self) -> Result:
        if self._final:
            return self._final
        assert self._session is not None
        return self._session.result()

    def _steps(self, given: Any, task: Task, options: Options, started: float) -> Generator[Any, None, None]:
        with leading(options.runner, options.cores) as role:
            if not role:
                if isinstance(role.outcome, BaseException):
                    raise role.outcome
                self._final = role.outcome
                return
            try:
                self._session = prepare_in_time(given, task, options, started)
                if self._session is None:
                    role.outcome = self._final = nothing_yet(started)
                    return
                self._session.outbox.notes += map(Note, role.warnings)
                with contextlib.closing(self._session), contextlib.suppress(GeneratorExit):
                    yield
                    yield from self._solutions(self._session)
                role.outcome = self._final = self.result()
            except BaseException as error:
                role.outcome = error
                raise
            finally:
                if self._session and isinstance(given, Tree):
                    cast("TreeInstance", self._session.instance).finish()

    def _solutions(self, session: Session) -> Generator[Any, None, None]:
        with contextlib.closing(session.batches()) as batches:
            for rows in batches:
                for row in rows if session.options.intermediate else ():
                    if self._stopped:
                        return
                    solution = session.instance.present(row)
                    session.outbox.confirm(1)
                    yield solution


class Solutions:
    """An iterator over solutions. Its workers start with the first step, and end when it is exhausted,
    closed or dropped, or when its `with` block is left.
    """

    def __init__(self, run: RankSession) -> None:
        self._run = run
        weakref.finalize(self, run.close)

    def __iter__(self) -> "Solutions":
        return self

    def __next__(self) -> Any:
        return next(self._run.steps)

    def __enter__(self) -> "Solutions":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def stop(self) -> None:
        """Make the iteration end. Safe in another thread or a signal handler."""
        self._run.stop()

    def close(self) -> None:
        """End the workers now. It is for the thread that iterates."""
        self._run.close()

    @property
    def result(self) -> Result:
        """What the search has found so far, which may be ahead of the iteration."""
        return self._run.result()
