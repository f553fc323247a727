"""The ranks of one search, and the messages between them.

A blocking MPI call spins, and would take a core from a worker. So ranks look for messages between waits.
No call waits for another rank, which may be frozen or cut off.
"""

import contextlib
import enum
import pickle
import time
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, NamedTuple

from mpi4py import MPI

from bobpy.errors import InputError, SolverError
from bobpy.processes.wire import encode
from bobpy.runners.mpi.machines import Cores, Layout, cpus_of, introduce, run_on

#: Seconds. One message is often followed by another, so waits start short and grow with the silence.
_SHORTEST_WAIT, _WORKING_WAIT, _LONGEST_WAIT = 0.0002, 0.004, 0.02
#: Waits pass the working length only after this many seconds of silence, which no busy search has.
_LULL = 0.5
#: MPI counts bytes in 32 bits, so a message goes in pieces of at most this size.
_PIECE = 1 << 24
#: Seconds that rank 0 waits for the others at the end of a search. The answer is already settled by then.
PARTING_SECONDS = 2.0


class Tag(enum.IntEnum):
    """A message's tag. Messages between two ranks keep their order."""

    #: From rank 0: the `Job`; a `HostOrder`; end the workers; the search's outcome.
    JOB = 1
    ORDER = 2
    CLOSE = 3
    DISMISS = 4
    #: To rank 0: a list of arrivals; a signal's number; the answer to CLOSE, after which nothing comes.
    ARRIVALS = 5
    SIGNAL = 6
    CLOSED = 7
    #: Either way: a piece that the next message continues.
    PIECE = 8
    #: To rank 0: a heartbeat.
    ALIVE = 9


class Message(NamedTuple):
    """A message between two ranks."""

    sender: int
    tag: Tag
    payload: bytes

    def content(self) -> Any:
        return pickle.loads(self.payload)


class Team:
    """Every rank makes one at the same point of its program."""

    current: ClassVar["Team | None"] = None
    #: A rank did not answer at the end of a search, so no collective call can be made again.
    broken: ClassVar[bool] = False

    def __init__(self, cores: Cores) -> None:
        if Team.current is not None:
            raise InputError("the mpi runner takes one search at a time; close the other one first")
        if Team.broken:
            raise SolverError("a rank was lost in an earlier search, so this MPI job cannot start another")
        self._active = time.monotonic()
        self._unsent: defaultdict[int, deque[Any]] = defaultdict(deque)
        self._incoming: defaultdict[int, deque[tuple[Any, Tag, bytearray]]] = defaultdict(deque)
        self._pieces: defaultdict[int, list[bytearray]] = defaultdict(list)
        # A communicator of our own keeps our messages apart from those of the caller's program.
        self._ranks, made = MPI.COMM_WORLD.Idup()
        while not made.Test():
            time.sleep(self.backoff())
        self.rank: int = self._ranks.rank
        self.others = range(1, self._ranks.size)
        self.layout = Layout(self._ranks.allgather(introduce(MPI.Get_processor_name(), cores)))
        #: The ranks that have yet to confirm the end of the search, those that are not expected to, and those
        #: for which the library has reported an error.
        self.closing: set[int] = set()
        self.absent: set[int] = set()
        self.dead: set[int] = set()

    def __enter__(self) -> "Team":
        Team.current = self
        self._cpus_before = set(cpus_of(0))
        run_on(self.layout.cpus(self.rank))
        return self

    def __exit__(self, *_: object) -> None:
        Team.current = None
        run_on(self._cpus_before)
        if not (Team.broken or self.backlog()):
            self._ranks.Free()
        else:
            _UNFINISHED.append(self)

    def send(self, rank: int, tag: Tag, payload: bytes = b"") -> None:
        """Never blocks. The message counts in the `backlog` until the other rank takes it."""
        whole = memoryview(payload)
        with self._catching_failure_of(rank):
            while rank not in self.dead and len(whole) > _PIECE:
                self._unsent[rank].append(self._ranks.Issend(whole[:_PIECE], rank, Tag.PIECE))
                whole = whole[_PIECE:]
            if rank not in self.dead:
                self._unsent[rank].append(self._ranks.Issend(whole, rank, tag))
        if tag != Tag.ALIVE:
            self._active = time.monotonic()

    def messages(self) -> Iterator[Message]:
        """Those that have come, but not so many that a flood keeps the caller from its other duties."""
        self.backlog()
        status = MPI.Status()
        for _ in range(4 * self._ranks.size):
            # A first probe may only make the library look at the network.
            if not (self._probe(status) or self._probe(status)):
                break
            piece, sender, tag = bytearray(status.Get_count()), status.source, Tag(status.tag)
            with self._catching_failure_of(sender):
                self._incoming[sender].append((self._ranks.Irecv(piece, sender, tag), tag, piece))
        for sender in list(self._incoming):
            while arrived := self._arrived(sender):
                tag, piece = arrived
                self._active = self._active if tag == Tag.ALIVE else time.monotonic()
                self._pieces[sender].append(piece)
                if tag != Tag.PIECE:
                    yield Message(sender, tag, b"".join(self._pieces.pop(sender)))

    def backlog(self, rank: int | None = None) -> int:
        """The messages that the rank, or any rank, has not taken yet."""
        for target in list(self._unsent) if rank is None else (rank,):
            unsent = self._unsent[target]
            with self._catching_failure_of(target):
                while unsent and unsent[0].Test():
                    unsent.popleft()
            if not unsent:
                del self._unsent[target]
        return sum(map(len, self._unsent.values())) if rank is None else len(self._unsent.get(rank, ()))

    def backoff(self) -> float:
        """How long to wait before looking for messages again."""
        silence = time.monotonic() - self._active
        if silence < _LULL:
            return min(max(silence, _SHORTEST_WAIT), _WORKING_WAIT)
        return min(_WORKING_WAIT * silence / _LULL, _LONGEST_WAIT)

    def poll_timeout(self, limit: float = _LONGEST_WAIT) -> float:
        """The part of the backoff to spend on local workers. A selector counts whole milliseconds, so
        a shorter wait is made here.
        """
        backoff = min(self.backoff(), limit)
        if backoff >= 0.001:
            return backoff
        time.sleep(backoff)
        return 0.0

    def flush(self, ranks: Iterable[int], seconds: float) -> set[int]:
        """Wait at most so long for the ranks to take their messages. Returns those that have not."""
        deadline = time.monotonic() + seconds
        while (late := {rank for rank in ranks if self.backlog(rank)}) and time.monotonic() < deadline:
            for _ in self.messages():  # Left over from a search that rank 0 was torn away from.
                pass
            time.sleep(self.backoff())
        return late

    def dismiss(self, outcome: Any) -> None:
        """Rank 0 lets the others go."""
        try:
            payload = encode(outcome)
        except Exception as error:
            payload = encode(InputError(f"the outcome on rank 0 cannot be sent to other ranks: {error}"))
        deadline = time.monotonic() + PARTING_SECONDS
        while self.closing - self.dead and time.monotonic() < deadline:
            self.closing -= {message.sender for message in self.messages() if message.tag == Tag.CLOSED}
            time.sleep(self.backoff() if self.closing else 0)
        for rank in self.others:
            self.send(rank, Tag.DISMISS, payload)
        self.flush(set(self.others) - self.absent - self.closing, 2 * PARTING_SECONDS)
        # One that was only slow to end its workers may have caught up meanwhile.
        Team.broken = bool(self.flush(self.others, PARTING_SECONDS / 2) or self.dead)

    def _probe(self, status: Any) -> bool:
        try:
            return self._ranks.Iprobe(status=status)
        except MPI.Exception:  # Some libraries report a dead rank here. Its silence will tell which.
            return False

    def _arrived(self, sender: int) -> tuple[Tag, bytearray] | None:
        incoming = self._incoming[sender]
        with self._catching_failure_of(sender):
            if incoming and incoming[0][0].Test():
                return incoming.popleft()[1:]
        if not incoming:
            del self._incoming[sender]
        return None

    @contextlib.contextmanager
    def _catching_failure_of(self, rank: int) -> Iterator[None]:
        """A library that outlives a dead rank reports it as an error of a call that concerns it."""
        try:
            yield
        except MPI.Exception:
            self.dead.add(rank)
            _UNFINISHED.extend((*self._unsent[rank], *self._incoming[rank]))
            self._unsent[rank].clear()
            self._incoming[rank].clear()


#: The library may still use the buffers of a message that was never finished.
_UNFINISHED: list[Any] = []
