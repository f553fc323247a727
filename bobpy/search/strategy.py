"""A member of the portfolio: which engine searches, how, and what that engine can do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Abilities(NamedTuple):
    """Each engine declares these in `bobpy.engines.ENGINES`. The defaults are those of a tree search."""

    #: It searches a tree whose subtrees can go to other workers.
    splits: bool = True
    #: It can end a search.
    proves: bool = True
    #: It can list or count all solutions.
    lists: bool = True
    #: It runs once on a host, with as many threads as it is given cores there.
    threaded: bool = False
    #: It keeps its state in one worker, which alone can resume it. If it is threaded, that is one on each
    #: host.
    resident: bool = False
    #: Several workers may each search the whole problem with it, in different ways.
    copies: bool = False
    #: Only the worker that paused a subtree can go on with it. Any other starts it again.
    restarts: bool = False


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
    can: Abilities = field(default=Abilities(), repr=False)

    @property
    def splits(self) -> bool:
        return self.can.splits

    @property
    def proves(self) -> bool:
        return self.can.proves

    @property
    def is_tree(self) -> bool:
        """Whether it is a depth-first search, which any core can take up or put down at no loss."""
        return self.can.splits and not self.can.restarts

    @property
    def is_program(self) -> bool:
        """Whether it runs a solver in a child process."""
        return self.can.resident or self.can.restarts

    @property
    def tree_engine(self) -> str:
        """For a strategy that splits, the engine that makes its branches."""
        return "dfs" if self.can.restarts else self.engine
