"""A model as a straight-line program, which both evaluators interpret.

Each cell holds one number. The first cells are the decision variables. Every other cell applies an
operation to earlier ones: to its *total* (an offset plus a weighted sum of cells) and to its *operands*.

Arithmetic wraps at 64 bits, and that is safe. The first variable to leave its domain is computed
exactly, from values within theirs, and adds to the violation; nothing later can cancel that.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from bobpy.model.domain import Domain

LOWEST, HIGHEST = -(1 << 63), (1 << 63) - 1
#: The most that one constraint adds to the violation, so that the sum cannot wrap.
VIOLATION_CAP = 1 << 32
#: A domain with holes is listed value by value up to this size. A larger one is drawn from its bounds.
LISTED_LIMIT = 4096
#: A variable that is a sum of at most this many cells has no cell of its own.
SHORT_SUM = 2

#: A sum, as (weight, cell) pairs and an offset.
Total = tuple[tuple[tuple[int, int], ...], int]


class Operation(IntEnum):
    """How a cell is computed from other cells."""

    SUM = 0  # the total
    WITHIN = 1  # 1 if the total is within low..high, else 0
    WITHOUT = 2  # the opposite
    EXCESS = 3  # how far the total is from low..high, up to VIOLATION_CAP
    ABS = 4
    PARITY = 5
    LOOKUP = 6  # tables[at + total - low], with the total held within low..high
    TIMES = 7  # the total times the operand
    DIV = 8
    MOD = 9
    MAX = 10  # of the operands
    MIN = 11
    PICK = 12  # operands[total - low], with the total held within low..high
    REPEATS = 13  # the operands, each held within low..high, that equal an earlier one


class Cell(NamedTuple):
    """One value that the program computes for each candidate solution."""

    operation: Operation
    #: (weight, cell) pairs.
    terms: tuple[tuple[int, int], ...] = ()
    offset: int = 0
    operands: tuple[int, ...] = ()
    low: int = 0
    high: int = 0
    at: int = 0


class Choices(NamedTuple):
    """A decision's values: `size` of them, from `low` up or, if `at` is not negative, from `tables[at]`."""

    size: int
    low: int
    at: int


@dataclass
class ScoringProgram:
    """The cells that lead from the decision variables to the cost and the violation."""

    #: The variables of the `Flat` in the first cells, and what each may be.
    decisions: tuple[int, ...]
    domains: list[Domain]
    choices: list[Choices] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    tables: list[int] = field(default_factory=list)
    #: Each variable of the `Flat`, as a short sum.
    variables: list[Total] = field(default_factory=list)
    cost: int = 0
    #: This cell is 0 for a solution and positive for any other candidate.
    violation: int = 0


class Unevaluable(Exception):
    """The model is not a function of its decision variables. The message says why."""
