"""Numbers and forecasts as the live status, the trace and the pictures show them."""

from math import inf
from typing import NamedTuple

from bobpy.scheduler.scheduler import Scheduler
from bobpy.scheduler.state import Member
from bobpy.search.standings import KINDS, leader


def amount(number: float) -> str:
    """To three figures, as in 950, 12.3k or 4.5M."""
    for unit in ("", "k", "M", "G", "T"):
        if abs(number) < 999.5:
            return f"{number:.3g}{unit}"
        number /= 1000
    return f"{number * 1e15:.3g}"


def duration(seconds: float) -> str:
    if seconds < 99.95:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def relative_gap(objective: float, bound: float) -> float:
    """Their distance over the objective's size."""
    return abs(objective - bound) / abs(objective) if objective else float("inf") if bound else 0.0


class Forecast(NamedTuple):
    """The strategy that is nearest to its end."""

    member: Member
    #: If it had all the cores.
    seconds: float
    #: The kind of CP-SAT's search that leads its duels, if it has held any.
    kind: str | None


def forecast_of(scheduler: Scheduler) -> Forecast | None:
    known = {
        m: seconds for m, seconds in scheduler.mode.forecasts().items() if seconds < inf and not m.dropped
    }
    if not known:
        return None
    member = min(known, key=known.__getitem__)
    kind = leader(member.standings, KINDS) if member.standings.keys() & KINDS else None
    return Forecast(member, known[member] / max(scheduler.state.core_count, 1), kind)
