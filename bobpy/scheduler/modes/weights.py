"""How `auto` shares out, among the trees and LNS, the cores that the solver programs leave."""

from collections.abc import Mapping
from math import inf

from bobpy.scheduler.modes.estimate import TimeEstimate
from bobpy.scheduler.modes.tuning import (
    BLIND_EXPLORATION,
    EXPLORATION,
    FAVOURED_HORIZON,
    FAVOURED_NEARNESS,
    FURTHER_WAIT,
    HOPELESS,
    HORIZON,
    LEAST_EVIDENCE,
    LNS_HEAD_START,
    LNS_PARTS,
    LNS_PARTS_WITHOUT_HOPE,
    LNS_PATIENCE,
    LONG_WAIT,
    PROMISING,
    SHARPNESS,
)
from bobpy.scheduler.state import Member, State


def weights(state: State, estimates: Mapping[Member, TimeEstimate]) -> dict[Member, float]:
    """Parts that add up to 1. There is an estimate for each tree strategy."""
    soonest = min(estimate.seconds_left for estimate in estimates.values())
    copies = [member for member in state.live if not member.strategy.proves]
    wanted = {member: _lns_part(state, member, soonest) / len(copies) for member in copies}
    rest = 1 - sum(wanted.values())
    # If trees took the cores from each other at every hopeful moment, they would end up sharing them evenly.
    seconds_left = {member: estimate.seconds_at_worst for member, estimate in estimates.items()}
    return wanted | {member: rest * part for member, part in _tree_parts(state, seconds_left).items()}


def _tree_parts(state: State, seconds_left: Mapping[Member, float]) -> dict[Member, float]:
    spent, scores = max(sum(member.seconds for member in state.members), LEAST_EVIDENCE), {}
    # Any tree may meet a first solution by luck. A proof takes a whole tree, so then it pays to back one.
    first = next(iter(seconds_left)) if state.incumbent else None
    favourite = next((member for member in seconds_left if member.strategy.favoured), first)
    for member, seconds in seconds_left.items():
        horizon, nearer = (FAVOURED_HORIZON, FAVOURED_NEARNESS) if member is favourite else (HORIZON, 1)
        scores[member] = (nearer / max(min(seconds, horizon * spent), LEAST_EVIDENCE)) ** SHARPNESS
    blind = state.incumbent is None and min(seconds_left.values()) > HORIZON * spent
    spread, total = BLIND_EXPLORATION if blind else EXPLORATION, sum(scores.values())
    return {member: (1 - spread) * score / total + spread / len(scores) for member, score in scores.items()}


def seconds_to_come(state: State) -> float:
    """The core-seconds that the search has left. One that was resumed is likely to be resumed again."""
    unlimited = FURTHER_WAIT * state.now if state.now > LONG_WAIT else inf
    return state.core_count * min(inf if state.resumed else state.deadline - state.now, unlimited)


def _lns_part(state: State, member: Member, soonest: float) -> float:
    if member.strategy.favoured:
        return LNS_PARTS_WITHOUT_HOPE[0]
    spent = sum(other.seconds for other in state.members)
    if spent < LNS_HEAD_START or soonest < min(PROMISING * spent, seconds_to_come(state)):
        return 0
    if state.incumbent is None:
        return LNS_PARTS[1]
    most, least = LNS_PARTS_WITHOUT_HOPE if soonest > HOPELESS * seconds_to_come(state) else LNS_PARTS
    quiet = member.seconds - member.seconds_at_improvement
    patience = LNS_PATIENCE + member.seconds_at_improvement / 2
    return least + (most - least) / (1 + (quiet / patience) ** 2)
