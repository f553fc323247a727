"""Reads a checkpoint, decides how much of it holds, and fills a scheduler from it."""

import contextlib
from collections.abc import Iterator
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Any, cast

from bobpy.api.instance import Instance
from bobpy.errors import InputError
from bobpy.formats.checkpoint import read_checkpoint
from bobpy.formats.text import FilePath, display_name
from bobpy.scheduler.scheduler import Ending, Scheduler
from bobpy.search.engine import Solution, Task
from bobpy.search.standings import Standing

if TYPE_CHECKING:
    from bobpy.api.tree_instance import TreeInstance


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
            if saved.version == 1:
                self._restart("a checkpoint of format 1 may lack subtrees")
            elif task == "enumerate":
                self._load_rows(replays)

    def strategy_names(self) -> list[str]:
        return list(self._saved.nodes) if isinstance(self._saved.nodes, dict) else []

    def restore(self, scheduler: Scheduler) -> None:
        """Replace the roots in a scheduler that has not started."""
        with self._refusing_damage():
            scheduler.state.incumbent = self._incumbent
            if self._restarts:
                scheduler.state.solutions = int(self._incumbent is not None)
            else:
                self._restore_search(scheduler)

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
        """Verified once, though a session restores one scheduler before it has workers and one after."""
        saved = self._saved.incumbent
        return None if saved is None else self._instance.load_solution(saved)

    def _restore_search(self, scheduler: Scheduler) -> None:
        saved, state = self._saved, scheduler.state
        state.resumed = True
        if saved.complete:
            scheduler.ending = Ending(True, None)
        for member in state.members:
            # A path means the same to every strategy, and a listing must not start again from the root.
            name = next(iter(saved.nodes)) if self._listing else member.strategy.name
            if member.strategy.splits and name in saved.nodes:
                state.queue.clear(member.index)
                for node in saved.nodes[name]:
                    state.queue.push(self._instance.load_node(member.index, node))
            standings = saved.standings.get(name, {}).items()
            member.standings = {key: Standing(float(slow), max(1, int(n))) for key, (slow, n) in standings}
            if state.incumbent and state.incumbent.cost is not None:
                member.sampled_below = state.incumbent.cost
        state.earlier_bound = -inf if saved.bound is None else saved.bound + 0
        state.solutions, state.nodes, state.failures = map(
            int, (saved.solutions, saved.explored, saved.failures)
        )
        if self._task == "enumerate":
            state.solutions -= len(self._pending)
            scheduler.resume_listing(self._pending, saved.complete)
