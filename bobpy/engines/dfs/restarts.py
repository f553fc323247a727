"""The number of failures between the restarts that an annotation asks for."""

from collections.abc import Iterator
from itertools import chain, count, islice, repeat

from bobpy.engines.dfs.tuning import OPENING
from bobpy.model.flat import Restarts


def cutoffs(restarts: Restarts | None) -> Iterator[float]:
    """They grow without end, even constant ones, so that a restarting search stays complete."""
    if restarts is None:
        return repeat(float("inf"))
    if restarts.kind == "luby":
        return (restarts.scale * _luby(run) for run in count(1))
    if restarts.kind == "linear":
        return count(restarts.scale, restarts.scale)
    if restarts.kind == "geometric" and restarts.base > 1:
        return _geometric(restarts.scale, restarts.base)
    return count(restarts.scale)


def warm_up(opening: bool) -> Iterator[float]:
    """A few short runs, so that a rule that learns makes its first decisions again when it knows more."""
    return chain([OPENING] * opening, islice(_geometric(20, 1.5), 10), repeat(float("inf")))


def _geometric(cutoff: float, base: float) -> Iterator[float]:
    while True:
        yield cutoff
        cutoff *= base


def _luby(run: int) -> int:
    while (run + 1) & run:
        run -= (1 << run.bit_length() - 1) - 1
    return (run + 1) // 2
