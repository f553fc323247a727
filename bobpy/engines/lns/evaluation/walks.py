"""The interface of the two evaluators. Given the same walks, they give the same results."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bobpy.engines.lns.evaluation.program import HIGHEST, SHORT_SUM, ScoringProgram
from bobpy.engines.lns.moves import Move

Integers = NDArray[np.int64]
#: The length of `Walks.slack`.
SLACKS = 1024


@dataclass
class Walks:
    """Local searches that run side by side, one a row. A *slot* is a column: one freed decision.

    At each step the move proposes a candidate. A walker takes it if its violation is lower, or if that is
    the same and its cost is higher by no more than a random entry of `slack`.
    """

    move: Move
    #: The value of each decision of the program, wherever it is not in a slot.
    base: Integers
    #: The decision in each slot, and its value. `Evaluator.walk` moves `held` on.
    slots: Integers
    held: Integers
    #: A walker's random numbers depend only on its seed and the step.
    seeds: NDArray[np.uint64]
    #: Each walker's place among the `team` that share its neighbourhood.
    ranks: Integers
    team: int = 1
    #: The most values that any slot has.
    widest: int = 1
    slack: Integers = field(default_factory=lambda: np.zeros(SLACKS, np.int64))
    #: Only a solution that costs less is of interest.
    below: int = HIGHEST

    def part(self, rows: slice) -> Walks:
        return replace(
            self, slots=self.slots[rows], held=self.held[rows], seeds=self.seeds[rows], ranks=self.ranks[rows]
        )


class BestCandidate(NamedTuple):
    """The best candidate that a batch of walks has reached."""

    #: The decisions of the best solution that any walker held, if one was below the limit, and its cost.
    best: Integers | None
    cost: int
    #: Where each walker ended.
    costs: Integers
    violations: Integers
    #: The candidates that would have raised only the cost, and how many of those were taken.
    uphill: int
    climbed: int
    #: Seconds, estimated from the work done and not from the clock.
    effort: float


class Readout:
    """Turns the values of the cells into those of the `Flat`'s variables."""

    def __init__(self, program: ScoringProgram) -> None:
        padded = [terms + ((0, 0),) * (SHORT_SUM - len(terms)) for terms, _ in program.variables]
        self._weights, self._cells = np.array(padded, np.int64).T
        self._offsets = np.array([offset for _, offset in program.variables], np.int64)

    def __call__(self, cells: Integers) -> tuple[int, ...]:
        return tuple(((self._weights * cells[self._cells]).sum(axis=0) + self._offsets).tolist())


class Evaluator(Protocol):
    """Applies a move to many candidate solutions at once, and scores them."""

    program: ScoringProgram
    #: The cores that it may use.
    threads: int

    @property
    def width(self) -> int:
        """The number of walkers that take little longer than one."""

    def walk(self, walks: Walks, steps: range) -> BestCandidate:
        """Evaluate each walker's `held`, then take the steps."""

    def complete(self, decisions: Integers) -> tuple[int, ...]:
        """The value of every variable of the `Flat`."""
