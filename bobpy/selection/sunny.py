"""SUNNY: a schedule of the fewest members that do best on the nearest known instances."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from bobpy.selection.metrics import Floats, Indices, Table
from bobpy.selection.neighbours import NeighbourIndex
from bobpy.selection.schedule import Lane, SelectorAdvice, parallelise

#: Finding the smallest sub-portfolio is set cover. Past this many steps the best one so far is taken.
COVER_STEPS = 3000


class SunnySelector:
    """The selector `sunny`, fitted to a knowledge base."""

    def __init__(self, table: Table, k: int, backup: int) -> None:
        self._table, self._k, self._backup = table, k, backup
        self._neighbourhoods = NeighbourIndex(table.features)

    def advise(self, features: Floats) -> Iterator[SelectorAdvice]:
        for neighbours in self._neighbourhoods.nearest(features, self._k):
            schedule = sequential_schedule(self._table, neighbours.rows, self._backup)
            ranking = self._table.ranking(neighbours.rows)
            yield SelectorAdvice(partial(parallelise, schedule, ranking=ranking), ranking, neighbours)


def sequential_schedule(table: Table, rows: Indices, backup: int) -> Lane:
    """The paper's three heuristics. A satisfaction problem scores 1 or 0, so one rule serves both kinds."""
    score = table.column("score")[rows]
    time, area = table.column("time")[rows].sum(axis=0), table.column("area")[rows].sum(axis=0)
    best = score.max(axis=1)
    winners = (score == best[:, None])[best > 0]
    # Members are tried in the order of their times, and ties on time go to the smaller area.
    order = np.lexsort((area, time))
    chosen = order[smallest_cover(winners[:, order], time[order].tolist())].tolist()
    slots = {member: float(score[:, member].sum()) for member in chosen}
    unsolved = len(rows) - float(best.sum())
    if unsolved > 0:
        slots[backup] = slots.get(backup, 0.0) + unsolved
    total = sum(slots.values())
    return [(member, table.limit * slots[member] / total) for member in order.tolist() if member in slots]


def smallest_cover(covers: np.ndarray, costs: Sequence[float]) -> list[int]:
    """The fewest columns that have a True in every row; of those, the cheapest."""
    packed = np.packbits(covers, axis=1, bitorder="little")
    distinct = {int.from_bytes(row, "little") for row in map(bytes, packed)}
    best, least = list(range(len(costs))), (math.inf, math.inf)
    # Rows with few columns come first: they branch least.
    stack = [(sorted(distinct, key=lambda row: (row.bit_count(), row)), list[int](), 0.0)]
    steps = 0
    while stack and (steps < COVER_STEPS or least[0] == math.inf):
        rows, taken, cost = stack.pop()
        steps += 1
        if (len(taken) + bool(rows), cost) >= least:
            continue
        if not rows:
            best, least = taken, (len(taken), cost)
            continue
        for column in reversed(range(len(costs))):
            if rows[0] >> column & 1:
                left = [row for row in rows if not row >> column & 1]
                stack.append((left, [*taken, column], cost + costs[column]))
    return best
