"""What an engine is given, and what it must do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

from bobpy.search.node import Node, Size
from bobpy.search.standings import Duel, Standings
from bobpy.search.strategy import Strategy

#: Find one solution, a best one, all of them, or their number.
Task = Literal["decide", "optimise", "enumerate", "count"]
NoteKind = Literal["warning", "remark"]
#: Seconds. A loaded machine can stall for several, and giving up a live rank costs its caches.
SILENCE_LIMIT = 15.0


class Solution(NamedTuple):
    """A value for each variable of the model, and the cost if there is an objective."""

    #: A value for every variable of the `Flat`; for a Python tree, the child taken at each level.
    values: tuple[int, ...]
    #: Lower is better, whichever way the objective points. None unless optimising.
    cost: float | None = None


class Note(NamedTuple):
    """A line for the user. A warning says that something is amiss, and a remark only informs."""

    text: str
    kind: NoteKind = "warning"


@dataclass(frozen=True)
class Job:
    """All that a worker needs. It is the same for every worker and does not change during a run."""

    #: A `Flat`, or a Python tree.
    model: Any
    task: Task
    strategies: tuple[Strategy, ...]
    #: The `Problem` that `model` was made from, if any.
    problem: Any = None
    seed: int = 0
    #: The engine's choices, and the points where it polls, must not depend on the clock.
    deterministic: bool = False
    #: Under enumeration, every solution goes to the checker, not a sample.
    verify: bool = False
    #: Every improving solution is reported, even if a better one follows at once.
    intermediate: bool = False
    #: Bytes that a worker, or a program that it starts, may hold.
    memory_limit: int | None = None
    #: A checkpoint may have to store listed solutions that the user has not had yet.
    saves_rows: bool = False
    #: Seconds without a sign of life after which a worker or a rank is given up.
    silence_limit: float = SILENCE_LIMIT


class Place(NamedTuple):
    """What a solver program needs to know about where it runs."""

    #: Its host's number among those that the strategy has run on. Copies differ by it.
    copy: int = 0
    #: The cores that its threads may spread over, shared with other strategies. 0 means only its own.
    spread: int = 0
    #: A subtree should be cut into parts after so many processor seconds, and at once above this share.
    budget: float = float("inf")
    share: float = 1.0
    standings: Standings = {}  # noqa: RUF012, it is replaced and never changed


class Link(Protocol):
    """An engine's line to the rest of the run, for the length of one `explore`."""

    #: The index of this worker.
    worker: int
    #: The cores that the engine may keep busy.
    threads: int
    #: The best solution that anyone has found. Only a lower cost is of interest. `poll` updates it.
    incumbent: Solution | None
    place: Place
    #: No solution of the whole problem costs less, as this strategy has proved.
    bound: float
    #: Another worker is waiting for a part of this one's subtree.
    wants_branch: bool
    #: The run is over: nothing that the engine returns will be used.
    stopped: bool

    def poll(self, nodes: int, failures: int, remaining: Callable[[], Node | None]) -> bool:
        """Call about once a millisecond, with the work done since the last call. True means pause.

        `remaining` gives what `explore` would return if it paused now.
        """

    def found(self, solution: Solution) -> None:
        """Hand in a solution when deciding or optimising. Poll soon after."""

    def listed(self, count: int, rows: Sequence[Any], samples: Sequence[Solution]) -> None:
        """Hand in solutions when enumerating or counting.

        `rows` has the values of `Flat.shown` for each, unless counting. `samples` go to the checker.
        """

    def proved(self, bound: float) -> None:
        """No solution of the whole problem costs less than `bound`."""

    def note(self, text: str, kind: NoteKind = "warning") -> None:
        """Tell the user something; the same text is shown once."""


class WorkerLink(Link, Protocol):
    """What a worker offers besides, which CP-SAT on subtrees needs."""

    def engine(self, name: str) -> Engine:
        """Another of this worker's engines."""

    def spent(self, seconds: float) -> None:
        """A child process has used so much processor time."""

    def lost(self, seconds: float) -> None:
        """So much of that went into a subtree that had to be cut after all."""

    def duelled(self, duel: Duel) -> None: ...


class Engine(Protocol):
    """One is made in each worker that needs it, as `Engine(job)`, and serves all its strategies."""

    def explore(self, node: Node, link: Link) -> Node | None:
        """Search until `link.poll` says pause, and return what is left. None means the node is closed:
        every solution in it was handed in, or is no better than `link.incumbent`.

        An engine whose strategies do not split returns `node` itself, keeps its state without using
        the CPU, and goes on from there when it is given the node again. The open branches that a solver
        program returns all go to the queue.
        """

    def measure(self, node: Node) -> Size | None:
        """The size of the subtree at the end of the node's path; None if it plainly has no solution."""

    def close(self) -> None:
        """Release threads and programs."""


class StrategyError(Exception):
    """Raised by `explore` when the strategy cannot go on. It is dropped with this message; others go on."""
