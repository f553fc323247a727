"""A member of the portfolio: which engine searches, how, and what that engine can do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any


class Kind(Enum):
    """How a strategy uses cores. Each engine has one, in `bobpy.engines.ENGINES`."""

    #: A depth-first search. Any worker can take up a subtree, give a part away or put it down at no loss.
    TREE = auto()
    #: A solver program on subtrees. Only the worker that paused one can go on; any other starts it again.
    SUBTREES = auto()
    #: A solver program on the whole problem, once on each host, with a thread for each core that it is given.
    THREADED = auto()
    #: A solver program on the whole problem, on one core of the whole run.
    SEQUENTIAL = auto()
    #: It proves nothing. Several workers may each search the whole problem with it, in different ways.
    HEURISTIC = auto()


@dataclass(frozen=True)
class Strategy:
    """A named way to search. `bobpy.strategy` makes one."""

    name: str
    #: A key of `bobpy.engines.ENGINES`.
    engine: str = "dfs"
    #: Settings that only the engine reads.
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Added to the run's seed.
    seed: int = 0
    #: The model's own annotation asks for it, so `auto` expects it to be the best until shown otherwise.
    favoured: bool = False
    #: It has an initial answer to work on, so it starts at once.
    eager: bool = False
    kind: Kind = field(default=Kind.TREE, repr=False)

    @property
    def splits(self) -> bool:
        return self.kind is Kind.TREE or self.kind is Kind.SUBTREES

    @property
    def proves(self) -> bool:
        return self.kind is not Kind.HEURISTIC

    @property
    def is_resident(self) -> bool:
        """Whether its state is in a program that only one worker can resume, or one on each host."""
        return self.kind is Kind.THREADED or self.kind is Kind.SEQUENTIAL

    @property
    def is_program(self) -> bool:
        """Whether it runs a solver in a child process."""
        return self.is_resident or self.kind is Kind.SUBTREES

    @property
    def tree_engine(self) -> str:
        """For a strategy that splits, the engine that makes its branches."""
        return "dfs" if self.kind is Kind.SUBTREES else self.engine
