"""Saves a running search, and restores one."""

import time
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, isfinite
from typing import Any

from bobpy.api.instance import Instance
from bobpy.errors import InputError
from bobpy.formats.checkpoint import (
    Checkpoint,
    holds_something_else,
    read_checkpoint,
    set_aside,
    write_checkpoint,
)
from bobpy.formats.text import FilePath, display_name, writing
from bobpy.scheduler.scheduler import Ending, Orders, Scheduler
from bobpy.search.engine import Solution, Task
from bobpy.search.messages import Event, Tick

#: Seconds between checkpoints: a tenth of the time so far, within these limits.
_SHORTEST_PERIOD, _LONGEST_PERIOD = 0.25, 30.0
#: The period is also at least this many times what a checkpoint takes to write.
_COST_RATIO = 200
#: For a run that another machine's failure can end at any moment: the longest period, that ratio, and the
#: ratio between two checkpoints that each hold a better solution.
_AT_RISK = 2.0, 20, 3


def refuse_other_file(path: FilePath) -> None:
    with writing(path):
        if holds_something_else(path):
            raise InputError("this file is not a checkpoint, so it is not replaced", display_name(path))


@dataclass
class Checkpointer:
    """An observer of the coordinator."""

    path: FilePath
    instance: Instance
    task: Task
    #: The listed solutions that have left the scheduler and not reached the user. The session keeps it.
    unread: Collection[Any]
    at_risk: bool = False
    _fingerprint: str = field(init=False)
    #: The next time to save, and the earliest at which a better solution is reason enough.
    _due: float = 0.0
    _rested: float = 0.0
    _saved_best: Solution | None = None

    def __post_init__(self) -> None:
        self._fingerprint = self.instance.fingerprint()

    def begin(self, scheduler: Scheduler, continues: bool) -> str | None:
        """Save at once, so that a path that cannot serve is refused before any work is done.

        Unless this run `continues` the file's own search, that is kept. Returns a message if so.
        """
        with writing(self.path):
            kept = None if continues else set_aside(self.path)
            self.save(scheduler)
        return kept and f"{display_name(self.path)} held an unfinished search, which is now in {kept}"

    def observe(self, scheduler: Scheduler, event: Event, orders: Orders, now: float) -> None:
        improved = scheduler.state.incumbent is not self._saved_best and now >= self._rested
        if improved or (isinstance(event, Tick) and now >= self._due):
            start, self._saved_best = time.perf_counter(), scheduler.state.incumbent
            self.finish(scheduler, now)
            cost = time.perf_counter() - start
            longest, ratio, haste = _AT_RISK if self.at_risk else (_LONGEST_PERIOD, _COST_RATIO, _COST_RATIO)
            self._rested = now + haste * cost * improved
            self._due = now + max(min(max(now / 10, _SHORTEST_PERIOD), longest), ratio * cost)

    def finish(self, scheduler: Scheduler, now: float) -> None:
        try:
            self.save(scheduler)
        except OSError as error:
            cause = error.strerror or error
            scheduler.notes.append(
                f"{display_name(self.path)}: not saved ({cause}); any earlier checkpoint stands"
            )

    def save(self, scheduler: Scheduler) -> None:
        if not scheduler.consistent:
            return
        state, instance, best, rows = scheduler.state, self.instance, scheduler.state.incumbent, []
        if self.task == "enumerate":
            rows = [*self.unread, *scheduler.accepted, *scheduler.withheld]
        elif scheduler.withheld:  # The worker that found these has pruned with them.
            best = min(scheduler.withheld, key=lambda solution: solution.cost or 0)
        nodes = {
            member.strategy.name: [
                instance.save_node(n) for n in (*state.open_nodes(member), *member.abandoned)
            ]
            for member in state.members
            if member.strategy.splits
        }
        checkpoint = Checkpoint(
            fingerprint=self._fingerprint,
            source=instance.source,
            task=self.task,
            nodes=nodes,
            complete=bool(scheduler.ending and scheduler.ending.complete),
            incumbent=best and instance.save_solution(best),
            bound=state.bound if isfinite(state.bound) else None,
            solutions=state.solutions + len(scheduler.withheld),
            explored=state.nodes,
            failures=state.failures,
            undelivered=list(map(instance.save_row, rows)),
        )
        write_checkpoint(self.path, checkpoint)


class Resumption:
    """A checkpoint that was read and found to fit the problem, ready to fill a scheduler."""

    def __init__(self, path: FilePath, instance: Instance, task: Task) -> None:
        self._name, self._instance = display_name(path), instance
        saved = self._saved = read_checkpoint(path)
        if saved.fingerprint != instance.fingerprint():
            cause = f"a checkpoint of another problem ({saved.source}), not of {instance.source} as it is now"
            raise InputError(cause, self._name)
        # A count can go on from a listing, but a listing would lack what was only counted.
        if saved.task != task and (saved.task, task) != ("enumerate", "count"):
            raise InputError(
                f"this checkpoint is of a run to {saved.task}, and this one is to {task}", self._name
            )
        self._task, self._listing = task, task in ("enumerate", "count")

    def strategy_names(self) -> list[str]:
        return list(self._saved.nodes) if isinstance(self._saved.nodes, dict) else []

    def restore(self, scheduler: Scheduler) -> None:
        """Replace the roots in a scheduler that has not started."""
        try:
            self._restore(scheduler)
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError, StopIteration):
            raise InputError("the checkpoint is damaged: it does not fit the problem", self._name) from None

    @cached_property
    def _incumbent(self) -> Solution | None:
        """Verified once, though a session restores one scheduler before it has workers and one after."""
        saved = self._saved.incumbent
        return None if saved is None else self._instance.load_solution(saved)

    def _restore(self, scheduler: Scheduler) -> None:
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
        state.incumbent = self._incumbent
        state.bound = -inf if saved.bound is None else saved.bound + 0
        state.solutions, state.nodes, state.failures = map(
            int, (saved.solutions, saved.explored, saved.failures)
        )
        if self._task == "enumerate":
            state.solutions -= len(saved.undelivered)
            scheduler.resume_listing(list(map(self._instance.load_row, saved.undelivered)), saved.complete)
