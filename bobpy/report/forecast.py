"""The forecast that the live status and the trace show."""

from math import inf
from typing import NamedTuple

from bobpy.scheduler.scheduler import Scheduler
from bobpy.scheduler.state import Member
from bobpy.search.standings import KINDS, leader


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
