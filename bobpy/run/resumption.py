"""Reads a checkpoint, decides how much of it holds, and fills a scheduler from it."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Any, cast

from bobpy.errors import InputError
from bobpy.formats.checkpoint import read_checkpoint
from bobpy.formats.text import FilePath, display_name
from bobpy.run.instance import Instance
from bobpy.scheduler.scheduler import Scheduler, Snapshot
from bobpy.search.engine import Solution, Task
from bobpy.search.messages import Given
from bobpy.search.standings import Standing
from bobpy.search.strategy import Strategy

if TYPE_CHECKING:
    from bobpy.run.tree_instance import TreeInstance


class Resumption:
    """A checkpoint that was read and found to fit the problem, ready to fill a scheduler."""

    def __init__(self, path: FilePath, instance: Instance, task: Task, replays: bool = False) -> None:
        """With `replays`, a listing gives the solutions of the earlier runs again, and then the rest."""
        self.path, self._name, self._instance = path, display_name(path), instance
        self._task, self._listing = task, task in ("enumerate", "count")
        saved = self._saved = read_checkpoint(path)
        #: What the user must be told.
        self.notes: list[str] = []
        self._refuse_other_problem()
        # A count can go on from a listing, but a listing would lack what was only counted.
        if saved.task != task and (saved.task, task) != ("enumerate", "count"):
            raise InputError(
                f"this checkpoint is of a run to {saved.task}, and this one is to {task}", self._name
            )
        #: Of a listing: the latest rows that are not given again, and those that are given first.
        self.delivered: list[Any] = []
        self._pending: list[Any] = []
        #: Only the incumbent is kept, and the whole tree is searched again.
        self._restarts = False
        with self._refusing_damage():
            self.search, self.runs = saved.search and str(saved.search), int(saved.runs)
            if saved.version == 1:
                self._restart("a checkpoint of format 1 may lack subtrees")
            elif task == "enumerate":
                self._load_rows(replays)

    def strategy_names(self) -> list[str]:
        return list(self._saved.nodes) if isinstance(self._saved.nodes, dict) else []

    def restore(self, scheduler: Scheduler, strategies: Sequence[Strategy]) -> None:
        with self._refusing_damage():
            if not self._restarts:
                scheduler.restore(self._snapshot(strategies))
            elif self._incumbent is not None:
                scheduler.handle(Given(self._incumbent), 0)

    def _refuse_other_problem(self) -> None:
        saved, instance = self._saved, self._instance
        expected, is_tree = instance.fingerprint(), instance.problem is None
        if is_tree and saved.version < 3:
            expected = cast("TreeInstance", instance).sample()
            if saved.version == 2:
                self.notes.append(
                    f"{self._name}: a checkpoint of format 2 knows its tree only by a sample of the nodes; "
                    "if the tree has changed since, start again"
                )
        if saved.fingerprint == expected:
            return
        cause = f"a checkpoint of another problem ({saved.source}), not of {instance.source} as it is now"
        python, has_python, _ = str(saved.fingerprint).partition(":")
        if is_tree and has_python and saved.version >= 3:
            if expected.startswith(f"{python}:"):
                cause += "; the tree's name, its code or data that its code can reach has changed"
            else:
                cause = f"a tree is known by its compiled code, so resume this checkpoint under {python}"
        if not is_tree and saved.incumbent is not None:
            cause += "; --initial starts from its best solution"
        raise InputError(cause, self._name)

    def _restart(self, reason: str) -> None:
        self._restarts = True
        if self._listing:
            outcome = f"the {'count' if self._task == 'count' else 'listing'} starts again from the beginning"
        elif self._incumbent is None:
            outcome = "the search starts again from the beginning"
        elif self._task == "optimise":
            outcome = "its best solution is kept and the rest is searched again"
        else:
            return  # Its solution is the whole answer.
        self.notes.append(f"{self._name}: {reason}, so {outcome}")

    def _load_rows(self, replays: bool) -> None:
        saved, load = self._saved, self._instance.load_row
        if not replays:
            self.delivered, self._pending = (
                list(map(load, saved.delivered)),
                list(map(load, saved.undelivered)),
            )
        elif len(rows := saved.delivered + saved.undelivered) == saved.solutions:
            self._pending = list(map(load, rows))
        else:
            self._restart("it could not keep all the solutions that were listed")

    @contextlib.contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError, StopIteration):
            raise InputError("the checkpoint is damaged: it does not fit the problem", self._name) from None

    @cached_property
    def _incumbent(self) -> Solution | None:
        saved = self._saved.incumbent
        return None if saved is None else self._instance.load_solution(saved)

    def _snapshot(self, strategies: Sequence[Strategy]) -> Snapshot:
        saved, nodes, standings = self._saved, {}, {}
        for index, strategy in enumerate(strategies):
            # A path means the same to every strategy, and a listing must not start again from the root.
            name = next(iter(saved.nodes)) if self._listing else strategy.name
            if strategy.splits and name in saved.nodes:
                nodes[index] = [self._instance.load_node(index, node) for node in saved.nodes[name]]
            duels = saved.standings.get(name, {}).items()
            standings[index] = {
                key: Standing(float(slowness), max(1, int(n))) for key, (slowness, n) in duels
            }
        if not isinstance(saved.bound, int | float | None):
            raise TypeError
        return Snapshot(
            complete=saved.complete,
            nodes=nodes,
            standings=standings,
            incumbent=self._incumbent,
            bound=-inf if saved.bound is None else saved.bound,
            solutions=int(saved.solutions),
            explored=int(saved.explored),
            failures=int(saved.failures),
            undelivered=self._pending,
            longest_run=float(saved.longest_run),
        )
