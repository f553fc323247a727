"""How `auto` shares out, among the trees and LNS, the cores that the solver programs leave."""

from collections.abc import Mapping
from math import inf

from bobpy.scheduler.modes.estimate import TimeEstimate
from bobpy.scheduler.state import Member, State

#: A strategy with no better estimate is taken to need this many times all the core-seconds so far,
_HORIZON = 10
#: and the favourite this many: the model's own annotation, or else the tree that the portfolio lists first.
_FAVOURED_HORIZON = 3
#: No estimate is believed to be below this many, as trees often seem nearly done and are not.
_NEAREST = 0.3
#: The favourite counts as so many times nearer to finishing, and so does a strategy that has just
#: improved the objective.
_BOOST = 2
#: A tree's part goes with this power of its nearness. Only one has to finish, so sharing is waste.
_SHARPNESS = 4
#: The part of the trees' cores that is spread evenly. It is larger while one lucky dive could end the
#: search or start it off: when there is no solution yet, and no tree is expected to finish.
_EXPLORATION, _BLIND_EXPLORATION = 0.08, 0.35
#: With few cores, the favourite has this many core-seconds to close an easy problem before others explore.
_HEAD_START = 0.15
#: The part of the cores that LNS gets while it is improving, and when it has long stopped:
#: as long as a tree may yet finish, and once none will.
_LNS_PARTS, _LNS_PARTS_WITHOUT_HOPE = (0.5, 0.05), (0.9, 0.75)
#: A tree will not finish if it needs this many times what the time limit leaves.
_HOPELESS = 5
#: Without a limit, a user who has waited the first of these seconds is taken to wait the second times longer.
_LONG_WAIT, _FURTHER_WAIT = 10, 100
#: Core-seconds before LNS starts. It is for long searches, and is slow to load.
_LNS_HEAD_START = 1.5
#: It is not run while a tree needs less than this many times the core-seconds so far.
_LNS_NEEDLESS = 15
#: Core-seconds that LNS may go without improving before its part has halved.
_LNS_PATIENCE = 1.0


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
    spent, scores = max(sum(member.seconds for member in state.members), 1e-3), {}
    # Any tree may meet a first solution by luck. A proof takes a whole tree, so then it pays to back one.
    first = next(iter(seconds_left)) if state.incumbent else None
    favourite = next((member for member in seconds_left if member.strategy.favoured), first)
    for member, seconds in seconds_left.items():
        horizon = spent * (_FAVOURED_HORIZON if member is favourite else _HORIZON)
        boost = _BOOST ** ((member is favourite) + (member.improved_at > 0.8 * state.now))
        scores[member] = (boost / min(max(seconds, _NEAREST * spent), horizon)) ** _SHARPNESS
    # With few cores, the favourite first gets a chance to close an easy problem alone.
    affordable = spent > _HEAD_START or state.core_count > 2 * len(seconds_left)
    blind = affordable and state.incumbent is None and min(seconds_left.values()) > _HORIZON * spent
    spread, total = _BLIND_EXPLORATION if blind else _EXPLORATION, sum(scores.values())
    return {member: (1 - spread) * score / total + spread / len(scores) for member, score in scores.items()}


def seconds_to_come(state: State) -> float:
    """The core-seconds that the run has left."""
    unlimited = _FURTHER_WAIT * state.now if state.now > _LONG_WAIT else inf
    return state.core_count * min(state.deadline - state.now, unlimited)


def _lns_part(state: State, member: Member, soonest: float) -> float:
    if member.strategy.favoured:
        return _LNS_PARTS_WITHOUT_HOPE[0]
    spent = sum(other.seconds for other in state.members)
    if spent < _LNS_HEAD_START or soonest < min(_LNS_NEEDLESS * spent, seconds_to_come(state)):
        return 0
    if state.incumbent is None:
        return _LNS_PARTS[1]
    most, least = _LNS_PARTS_WITHOUT_HOPE if soonest > _HOPELESS * seconds_to_come(state) else _LNS_PARTS
    quiet = member.seconds - member.seconds_at_improvement
    patience = _LNS_PATIENCE + member.seconds_at_improvement / 2
    return least + (most - least) / (1 + (quiet / patience) ** 2)
