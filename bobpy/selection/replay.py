"""What a schedule would have done on an instance, worked out from the members' own runs.

Switching costs nothing here and members share no bounds; a live run differs in both.
"""

import math
from collections.abc import Sequence

from bobpy.selection.knowledge import RecordedRun
from bobpy.selection.schedule import Lane

#: Seconds are added up in floating point; a run that ends with its turn must still count.
_SLACK = 1e-9


def replay(
    lanes: Sequence[Lane], runs: Sequence[RecordedRun | None], reserve: Sequence[int], limit: float
) -> RecordedRun:
    """A member that fails hands its core to the next turn. The time that this frees goes to the first
    member of `reserve` that has not failed and is not on another core.
    """
    closed_at = math.inf
    solutions: list[tuple[float, float]] = []
    lane_of = {member: number for number, lane in enumerate(lanes) for member, _ in lane}
    for number, lane in enumerate(lanes):
        clock, spent, failed = 0.0, dict[int, float](), set[int]()
        for position, (member, seconds) in enumerate([*lane, *((member, limit) for member in reserve)]):
            if position >= len(lane) and not failed:
                break
            if clock >= min(limit, closed_at):
                break
            if member in failed or lane_of.setdefault(member, number) != number:
                continue
            run, before = runs[member] or RecordedRun("open", limit), spent.get(member, 0.0)
            after = before + min(seconds, limit - clock)
            fresh = -1.0 if member not in spent else before
            solutions += [(clock + at - before, to) for at, to in run.solutions if fresh < at <= after]
            if run.status != "open" and run.time <= after + _SLACK:
                after = run.time
                if run.status == "closed":
                    closed_at = min(closed_at, clock + after - before, limit)
                    break
                failed.add(member)
            clock += after - before
            spent[member] = after
    if closed_at == math.inf:
        return RecordedRun("open", limit, tuple(sorted(solutions)))
    return RecordedRun("closed", closed_at, tuple(sorted(pair for pair in solutions if pair[0] <= closed_at)))
