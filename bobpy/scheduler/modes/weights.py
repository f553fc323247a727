"""How `auto` shares out, among the trees, CP-SAT's subtrees and LNS, the cores that the slots leave."""

from collections.abc import Mapping

from bobpy.scheduler.modes.estimate import TimeEstimate
from bobpy.scheduler.modes.outlook import Outlook, seconds_to_come
from bobpy.scheduler.modes.tuning import (
    BLIND_EXPLORATION,
    EXPLORATION,
    FAVOURED_HORIZON,
    FAVOURED_NEARNESS,
    HOPELESS,
    HORIZON,
    LEAST_EVIDENCE,
    LNS_HEAD_START,
    LNS_PARTS,
    LNS_PARTS_WITHOUT_HOPE,
    LNS_PATIENCE,
    PROMISING,
    SHARPNESS,
    SUBTREES_PART,
)
from bobpy.scheduler.state import Member, State
from bobpy.search.strategy import Kind


def weights(state: State, estimates: Mapping[Member, TimeEstimate], outlook: Outlook) -> dict[Member, float]:
    """Parts that add up to 1. There is an estimate for each strategy that splits."""
    copies = [member for member in state.live if not member.strategy.proves]
    wanted = {member: _lns_part(state, member, outlook) / len(copies) for member in copies}
    rest = 1 - sum(wanted.values())
    # If trees took the cores from each other at every hopeful moment, they would end up sharing them evenly.
    trees, subtrees = (
        {m: estimate.seconds_at_worst for m, estimate in estimates.items() if m.strategy.kind is kind}
        for kind in (Kind.TREE, Kind.SUBTREES)
    )
    taken = _subtrees_part(outlook) if trees and subtrees else float(not trees)
    for group, whole in ((trees, rest * (1 - taken)), (subtrees, rest * taken)):
        wanted |= {m: whole * part for m, part in (_tree_parts(state, group) if group else {}).items()}
    return wanted


def _subtrees_part(outlook: Outlook) -> float:
    if not outlook.subtrees_have_begun:
        return 0
    return EXPLORATION if outlook.tree_is_promising else max(SUBTREES_PART, outlook.earned - EXPLORATION / 2)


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


def _lns_part(state: State, member: Member, outlook: Outlook) -> float:
    if member.strategy.favoured:
        return LNS_PARTS_WITHOUT_HOPE[0]
    spent, soonest = sum(other.seconds for other in state.members), outlook.tree_seconds
    if spent < LNS_HEAD_START or soonest < min(PROMISING * spent, seconds_to_come(state)):
        return 0
    if state.incumbent is None:
        return LNS_PARTS[1]
    is_hopeless = min(soonest, outlook.subtree_seconds) > HOPELESS * seconds_to_come(state)
    most, least = LNS_PARTS_WITHOUT_HOPE if is_hopeless and not outlook.is_sampling else LNS_PARTS
    quiet = member.seconds - member.seconds_at_improvement
    patience = LNS_PATIENCE + member.seconds_at_improvement / 2
    return (1 - outlook.earned) * (least + (most - least) / (1 + (quiet / patience) ** 2))
