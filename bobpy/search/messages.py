"""Every message of a run. Commands go from the scheduler to a worker, in order; events come back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, Literal, NamedTuple

from bobpy.search.engine import Note, Place, Solution
from bobpy.search.node import Node, Size
from bobpy.search.standings import Duel


class Explore(NamedTuple):
    """Explore this node. Sent only to an idle worker."""

    node: Node
    #: For a tree strategy, only its cost is filled in.
    incumbent: Solution | None = None
    threads: int = 1
    #: Seconds between routine reports.
    period: float = 0.05
    #: Whether routine reports carry a `Size`.
    measure: bool = False
    place: Place = Place()
    #: No solution costs less, by this strategy's own proof.
    bound: float = -inf


class Prepare(NamedTuple):
    """To an idle worker: a subtree of this strategy is likely to come, so build the engine meanwhile."""

    strategy: int


class Improve(NamedTuple):
    """Someone found a better solution."""

    incumbent: Solution
    bound: float = -inf


class Donate(NamedTuple):
    """Give away the shallowest open branch and carry on, or decline."""

    #: Decline unless the branch has more than this percentage of its variables unassigned.
    alpha: float = 0
    #: Decline if all the work left is expected to take less than this.
    seconds: float = 0
    #: So many cores are waiting. It may give a branch to each, in a report of its own.
    branches: int = 1
    #: Give only half of a branch that holds several values of its variable.
    evenly: bool = False


class Pause(NamedTuple):
    """Hand back all that is left."""


class Proceed(NamedTuple):
    """In a deterministic run, a worker waits for this after each report, and reads commands only then."""


class Stop(NamedTuple):
    """The run is over."""


class Welcome(NamedTuple):
    """The answer to a `Died`, for the transport: the commands that follow are meant for the fresh worker.

    The transport drops those that come before it. The scheduler wrote them for the dead worker, and has
    since taken back any node that they gave.
    """

    successor: int


Command = Explore | Prepare | Improve | Donate | Pause | Proceed | Stop | Welcome


@dataclass(slots=True)
class Report:
    """What a worker did since its last report. It counts whole or, if it is lost, not at all."""

    worker: int
    #: After any but "running" the worker is idle. "dropped" means that the strategy cannot go on.
    state: Literal["running", "paused", "closed", "dropped"] = "running"
    #: All that the worker still has, or hands back.
    remaining: Node | None = None
    donated: Node | None = None
    declined: bool = False
    #: When deciding or optimising: better and better solutions.
    solutions: list[Solution] = field(default_factory=list)
    #: When enumerating or counting: how many, what to print of them, and some to check.
    count: int = 0
    rows: list[Any] = field(default_factory=list)
    samples: list[Solution] = field(default_factory=list)
    #: No solution costs less.
    bound: float | None = None
    #: Of the branch that the worker would donate.
    size: Size | None = None
    nodes: int = 0
    failures: int = 0
    #: Time spent working, not waiting.
    seconds: float = 0.0
    #: The part of that time in which the worker or its program had a processor, if it is known.
    processor_seconds: float | None = None
    #: Processor time that went into subtrees which had to be cut after all.
    lost_seconds: float = 0.0
    duels: list[Duel] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    #: Set by the coordinator: what was wrong with a solution of a solver program, which it has taken out.
    fault: str | None = None


class Died(NamedTuple):
    """From a transport: the worker is gone, and a fresh one has taken its number."""

    worker: int
    cause: str
    #: False when it was killed from outside, which says little about its node.
    by_itself: bool = True
    #: Tells the fresh worker from a later one, as it may die too before its `Welcome` comes.
    successor: int = 0


class Left(NamedTuple):
    """From a transport: these workers are gone for good, with their host. Their work goes to others.

    They may only be cut off, so the coordinator drops whatever they still say.
    """

    workers: Sequence[int]
    #: A whole message for the user.
    cause: str


class Crashed(NamedTuple):
    """From a worker: an exception, in user code or ours. It ends the run."""

    worker: int
    #: None if it could not be sent.
    error: BaseException | None
    traceback: str


class Tick(NamedTuple):
    """From the coordinator: time has passed."""


class Joined(NamedTuple):
    """From a transport: there are new workers, with the next free numbers. Work comes at the next event."""

    #: For each of them, a number that those on the same machine share.
    hosts: Sequence[int]


class Deadline(NamedTuple):
    """From the coordinator: the time at which the run will be stopped."""

    at: float


class Given(NamedTuple):
    """Before the search: a checked solution that the user or a checkpoint has."""

    solution: Solution


class Advice(NamedTuple):
    """From the coordinator: the result of a mode's slow preparation, made while the search began."""

    content: Any


class Outside(NamedTuple):
    """From the coordinator: news of a strategy that the caller runs, while a worker holds its cores."""

    strategy: int
    solutions: Sequence[Solution] = ()
    bound: float | None = None
    state: Literal["running", "closed", "dropped"] = "running"


Event = Report | Died | Left | Tick | Joined | Deadline | Given | Advice | Outside
