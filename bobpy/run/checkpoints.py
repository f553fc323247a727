"""Finds a search's checkpoint, holds its lock, and saves the search there while it runs."""

import contextlib
import hashlib
import os
import time
from collections.abc import Sequence
from math import isfinite
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.checkpoint import Checkpoint, holds_something_else, set_aside, write_checkpoint
from bobpy.formats.locking import CheckpointLock
from bobpy.formats.text import FilePath, display_name, same_file, writing
from bobpy.run.instance import Instance
from bobpy.run.options import Options
from bobpy.run.resumption import Resumption
from bobpy.runners.launch.handover import SCRATCH_FOLDER
from bobpy.scheduler.scheduler import Orders, Scheduler
from bobpy.search.engine import Solution, Task
from bobpy.search.messages import Event, Tick

#: Seconds between checkpoints: a tenth of the time so far, within these limits.
_SHORTEST_PERIOD, _LONGEST_PERIOD = 0.25, 30.0
#: The period is also at least this many times what a checkpoint takes to write.
_COST_RATIO = 200
#: For a run that another machine's failure can end at any moment: the longest period, that ratio, and the
#: ratio between two checkpoints that each hold a better solution.
_AT_RISK = 2.0, 20, 3
#: A file in a folder keeps a listing's solutions, to give them again, while they have at most so many values.
KEPT_VALUES = 1_000_000


def resumption_of(options: Options, instance: Instance, task: Task) -> Resumption | None:
    """What the search goes on from, if anything. Call it with the lock held, as the file may be the same."""
    given = options.checkpoint if options.resume is None else options.resume
    if given is None or not _is_folder(given):
        return None if options.resume is None else Resumption(options.resume, instance, task)
    if os.path.exists(path := _file_in(given, instance, task)):
        return Resumption(path, instance, task, replays=options.resume is None)
    if options.checkpoint is not None and os.path.realpath(given) == os.path.realpath(options.checkpoint):
        return None
    raise InputError(
        f"this folder has no checkpoint of a run to {task} {instance.source}", display_name(given)
    )


def refuse_busy(checkpoint: FilePath | None) -> None:
    """Say that another run has the file, before time is spent on reading the problem."""
    if checkpoint is not None and not _is_folder(checkpoint):
        with writing(checkpoint):
            if lock := _lock(os.path.realpath(checkpoint), display_name(checkpoint)):
                lock.release()


def _is_folder(path: FilePath) -> bool:
    return os.path.isdir(path) or os.fspath(path).endswith(os.sep)


def _file_in(folder: FilePath, instance: Instance, task: Task) -> str:
    digest = hashlib.sha256(instance.fingerprint().encode()).hexdigest()
    return os.path.join(folder, f"{task}-{digest[:24]}.ckpt")


def _lock(path: str, name: str) -> CheckpointLock | None:
    """A device or a pipe holds no search that could be lost."""
    if os.path.exists(path) and not os.path.isfile(path):
        return None
    return CheckpointLock(path, name, os.environ.get(SCRATCH_FOLDER))


class Checkpointer:
    """An observer of the coordinator. It holds the file's lock from its making until `close`."""

    def __init__(self, place: FilePath, instance: Instance, task: Task, at_risk: bool) -> None:
        """`place` is a file or a folder. Nothing is saved before `begin`."""
        self.instance, self.task, self.at_risk = instance, task, at_risk
        self._fingerprint, in_folder = instance.fingerprint(), _is_folder(place)
        self._name = _file_in(place, instance, task) if in_folder else display_name(place)
        #: It stays right if the program changes its working folder.
        self.path = os.path.realpath(self._name)
        with writing(self._name):
            if in_folder:
                os.makedirs(place, exist_ok=True)
            if holds_something_else(self.path):
                raise InputError("this file is not a checkpoint, so it is not replaced", self._name)
            self._lock = _lock(self.path, self._name)
        #: The next time to save, and the earliest at which a better solution is reason enough.
        self._due = self._rested = 0.0
        self._saved_best: Solution | None = None
        self._answer: tuple[Solution | None, dict[str, Any]] = None, {}
        self._written: tuple[int, int] | None = None
        #: The stored forms of the delivered solutions, and how many more values they may have. Without room,
        #: only the latest is saved.
        self._delivered: list[Any] = []
        self._room = KEPT_VALUES if in_folder else 0
        #: Those that earlier runs delivered, as far as their checkpoint has them.
        self._earlier: Sequence[Any] = ()

    def begin(self, scheduler: Scheduler, resumption: Resumption | None, search: str, run: int) -> None:
        """Save at once, so that a path that cannot serve is refused before any work is done.

        Unless this run continues the file's own search, that is kept.
        """
        outbox, self._search, self._run = scheduler.outbox, search, run
        if self._lock and self._lock.failure:
            outbox.note(f"{self._name}: not locked ({self._lock.failure}), so let no other run use it")
        if self.task == "enumerate":
            self._earlier, outbox.on_delivery = resumption.delivered if resumption else (), self._record
            self._record(self._earlier)
        with writing(self._name):
            continues = resumption and same_file(resumption.path, self.path)
            if kept := not continues and set_aside(self._name):
                outbox.note(f"{self._name} held an unfinished search, which is now in {kept}")
            self.save(scheduler)

    def _record(self, rows: Sequence[Any]) -> None:
        for row in rows:
            if self._room <= 0:
                self._delivered.clear()
                break
            self._delivered.append(stored := self.instance.save_row(row))
            self._room -= 1 + len(stored)

    def observe(self, scheduler: Scheduler, event: Event, orders: Orders, now: float) -> None:
        improved = scheduler.state.incumbent is not self._saved_best and now >= self._rested
        if improved or (isinstance(event, Tick) and now >= self._due):
            if not self._answer[1]:  # The first may start MiniZinc, which is no cost of each checkpoint.
                self._answer_of(scheduler.state.incumbent)
            start, self._saved_best = time.perf_counter(), scheduler.state.incumbent
            self.finish(scheduler, now)
            cost = time.perf_counter() - start
            longest, ratio, haste = _AT_RISK if self.at_risk else (_LONGEST_PERIOD, _COST_RATIO, _COST_RATIO)
            self._rested = now + haste * cost if improved else now
            self._due = now + max(min(max(now / 10, _SHORTEST_PERIOD), longest), ratio * cost)

    def finish(self, scheduler: Scheduler, now: float) -> None:
        try:
            if not self._regain():
                raise OSError("another run has taken it over")
            self.save(scheduler)
        except OSError as error:
            cause = error.strerror or error
            scheduler.outbox.note(f"{self._name}: not saved ({cause}); any earlier checkpoint stands")

    def close(self) -> None:
        if self._lock:
            self._lock.release()

    def amend(self, scheduler: Scheduler) -> None:
        """Save once more, even after `close`."""
        with contextlib.closing(self):
            self.finish(scheduler, 0.0)

    def _regain(self) -> bool:
        """Whether the file is still this run's. A lost lock is taken again if no one has saved since."""
        if self._lock is None or self._lock.is_held():
            return True
        self._lock.release()
        try:
            self._lock = CheckpointLock(self.path, self._name, None)
        except InputError:
            return False
        if os.path.exists(self.path) and self._written != self._stamp():
            self._lock.release()
        return self._lock.is_held()

    def save(self, scheduler: Scheduler) -> None:
        if not scheduler.consistent:
            return
        instance, saved, outbox = self.instance, scheduler.snapshot(), scheduler.outbox
        names = [member.strategy.name for member in scheduler.state.members]
        # If none has reached the user, the undelivered ones give a resumed run its last solution.
        latest = [*self._earlier[-1:], *outbox.latest][-1:] if self.task == "enumerate" else []
        checkpoint = Checkpoint(
            fingerprint=self._fingerprint,
            source=instance.source,
            task=self.task,
            nodes={
                names[index]: list(map(instance.save_node, nodes)) for index, nodes in saved.nodes.items()
            },
            complete=saved.complete,
            incumbent=saved.incumbent and instance.save_solution(saved.incumbent),
            bound=saved.bound if isfinite(saved.bound) else None,
            solutions=saved.solutions,
            explored=saved.explored,
            failures=saved.failures,
            undelivered=list(map(instance.save_row, saved.undelivered)),
            delivered=self._delivered[: len(self._earlier) + outbox.delivered]
            or list(map(instance.save_row, latest)),
            **self._answer_of(saved.incumbent),
            search=self._search,
            runs=self._run,
            longest_run=saved.longest_run,
            standings={names[index]: dict(standings) for index, standings in saved.standings.items()},
        )
        write_checkpoint(self.path, checkpoint)
        self._written = self._stamp()

    def _answer_of(self, best: Solution | None) -> dict[str, Any]:
        if best is not None and best is not self._answer[0]:
            # A model that cannot print it says so at the end, and the search must be saved all the same.
            with contextlib.suppress(InputError):
                self._answer = best, self.instance.save_answer(best)
        return self._answer[1] if best is self._answer[0] else {}

    def _stamp(self) -> tuple[int, int]:
        status = os.stat(self.path)
        return status.st_ino, status.st_mtime_ns
