"""Our selector: turns of growing length, each the one that closes the most neighbours per second.

SUNNY gives each member one long turn, so a wrong first choice costs minutes. Members can be resumed,
so it is cheaper to try each for as long as it usually needs, and to come back to it later.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bobpy.selection.metrics import Floats, Indices, Table
from bobpy.selection.neighbours import NeighbourIndex
from bobpy.selection.schedule import Lane, SelectorAdvice, stretch
from bobpy.selection.sunny import sequential_schedule

#: A member's total time stops at one of these parts of the limit, each √2 times the one before.
#: Rounding a neighbour's time up to them leaves room for an instance that is a little harder.
STOPS = 2.0 ** (np.arange(-22, 1) / 2)
#: This many times k neighbours are heard, the r-th nearest with the weight 1/r.
REACH = 4
#: When optimising, what a first solution, the best known one and a proof each count for.
WORTH = np.array([0.25, 0.25, 0.5])


class Greedy:
    """The selector `greedy`, fitted to a knowledge base."""

    def __init__(self, table: Table, k: int, backup: int) -> None:
        self._table, self._k, self._backup = table, k, backup
        self._neighbourhoods = NeighbourIndex(table.features, logarithmic=True)
        optimising = any(instance.goal != "satisfy" for instance in table.instances)
        self._worth = WORTH if optimising else np.ones(1)
        #: By instance, milestone and member, as parts of the limit.
        self._times = table.milestones[:, :, -len(self._worth) :].transpose(0, 2, 1) / table.limit

    def advise(self, features: Floats) -> Iterator[SelectorAdvice]:
        for neighbours in self._neighbourhoods.nearest(features, REACH * self._k):
            rows = neighbours.rows
            # Neighbours at one distance share a rank.
            weights = 1 / (1 + np.searchsorted(neighbours.distances, neighbours.distances))
            ranking = self._table.ranking(rows[: self._k])
            shares = sequential_schedule(self._table, rows[: self._k], self._backup)
            yield SelectorAdvice(partial(self._lanes, rows, weights, shares, ranking), ranking, neighbours)

    def _lanes(
        self, rows: Indices, weights: Floats, shares: Lane, ranking: list[int], cores: int
    ) -> list[Lane]:
        """All cores but one go to the members that cut the waiting most. The last covers what they miss."""
        limit, free, alone = self._table.limit, list(ranking), list[int]()
        times = self._times[rows].reshape(-1, len(ranking))
        weights, waiting = np.outer(weights, self._worth).ravel(), np.ones(len(times))
        while len(alone) < min(cores, len(ranking)) - 1:
            alone.append(free.pop(int(np.argmin(weights @ np.minimum(times[:, free], waiting[:, None])))))
            waiting = np.minimum(waiting, times[:, alone[-1]])
        turns = _greedy_turns(np.searchsorted(STOPS, times[:, free]), weights * waiting)
        lane = [(free[column], part * limit) for column, part in turns]
        spare = limit - sum(seconds for _, seconds in lane)
        if spare > 1e-9 * limit:
            lane += stretch([turn for turn in shares if turn[0] in free] or [(free[0], 1.0)], spare)
        return [*([(member, limit)] for member in alone), _joined(lane)]


def _greedy_turns(stops: Indices, weights: Floats) -> Lane:
    """Streeter and Golovin's rule. `stops` has the stop at which each member reaches each target."""
    members, levels = stops.shape[1], len(STOPS) + 1
    cells = stops + levels * np.arange(members)
    spent, turns = np.zeros(members), Lane()
    while len(weights):
        closing = np.bincount(cells.ravel(), np.repeat(weights, members), members * levels)
        gain = closing.reshape(members, levels)[:, :-1].cumsum(axis=1)
        extra = STOPS - spent[:, None]
        rate = np.where((extra > 0) & (extra <= 1 - spent.sum()), gain / np.maximum(extra, 1e-12), 0)
        member, level = divmod(int(rate.argmax()), len(STOPS))
        if rate[member, level] <= 0:
            break
        turns.append((member, float(extra[member, level])))
        spent[member] = STOPS[level]
        still_open = cells[:, member] > level + levels * member
        cells, weights = cells[still_open], weights[still_open]
    return turns


def _joined(lane: Lane) -> Lane:
    joined = lane[:1]
    for member, seconds in lane[1:]:
        if member == joined[-1][0]:
            seconds += joined.pop()[1]
        joined.append((member, seconds))
    return joined
