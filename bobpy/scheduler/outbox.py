"""What the search has for the user: solutions, which wait here until the user has them, and notes."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

from bobpy.search.engine import Note, NoteKind


class Outbox:
    """It holds rows in a listing, and otherwise better and better `Solution`s."""

    def __init__(self) -> None:
        #: In the order in which they were found.
        self.waiting: deque[Any] = deque()
        #: So many at the end came past the solution limit. Their work is counted, so a checkpoint keeps them.
        self.past_limit = 0
        #: The number that the user has had, and the latest of those.
        self.delivered = 0
        self.latest: deque[Any] = deque(maxlen=1)
        self.on_delivery: Callable[[Sequence[Any]], None] = lambda _: None
        self.notes: list[Note] = []

    @property
    def due(self) -> int:
        return len(self.waiting) - self.past_limit

    def put(self, solutions: Sequence[Any], within_limit: int) -> None:
        self.waiting += solutions
        self.past_limit += max(0, len(solutions) - within_limit)

    def peek(self) -> list[Any]:
        return list(islice(self.waiting, self.due))

    def confirm(self, count: int | None = None) -> None:
        """The user has so many of those that are due, or all."""
        given = [self.waiting.popleft() for _ in range(self.due if count is None else min(count, self.due))]
        self.delivered += len(given)
        self.latest += given
        self.on_delivery(given)

    def allow_recall(self, count: int) -> None:
        """Remember so many, as they may still be in a pipe's buffer."""
        self.latest = deque(self.latest, maxlen=count + 1)

    def recall(self) -> None:
        """The user may not have had the latest after all."""
        count = min(self.delivered, len(self.latest), (self.latest.maxlen or 1) - 1)
        self.waiting.extendleft([self.latest.pop() for _ in range(count)])
        self.delivered -= count

    def note(self, text: str, kind: NoteKind = "warning") -> None:
        self.notes.append(Note(text, kind))
