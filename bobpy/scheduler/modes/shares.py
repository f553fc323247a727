"""How `auto` shares out the cores: slots for the programs on the whole problem, and weights for the rest."""

from collections.abc import Iterator, Mapping
from math import ceil
from typing import NamedTuple

from bobpy.scheduler.modes.forecast import Outlook, TimeEstimate, seconds_to_come
from bobpy.scheduler.modes.tuning import (
    BLIND_EXPLORATION,
    CORES_PER_SPARE,
    EXPLORATION,
    FAVOURED_HORIZON,
    FAVOURED_NEARNESS,
    HOPELESS,
    HORIZON,
    LEAST_EVIDENCE,
    LEAST_PART,
    LNS_EAGER_SECONDS,
    LNS_HEAD_START,
    LNS_PARTS,
    LNS_PARTS_WITHOUT_HOPE,
    LNS_PATIENCE,
    MOST_COPIES,
    PROMISING,
    SAMPLING_PART,
    SHARPNESS,
    SUBTREE_HOSTS,
    SUBTREES_PART,
    TURNS,
)
from bobpy.scheduler.state import Member, State
from bobpy.search.strategy import Kind


class Slot(NamedTuple):
    """A program's place on a host. Its cores stay the same, as a change would restart it."""

    member: Member
    host: int
    cores: int


def slots(state: State, outlook: Outlook) -> dict[Slot, float]:
    """Each with the part of the time that it should run."""
    programs = [member for member in state.live if member.strategy.is_resident]
    most = LEAST_PART if outlook.tree_is_promising else 1.0
    hosts = sorted(state.host_sizes, key=lambda host: (-state.host_sizes[host], host))
    if len(hosts) == 1:
        most = min(most, max(LEAST_PART, 1 - max(outlook.earned, SAMPLING_PART * outlook.is_sampling)))
        return {slot: min(part, most) for slot, part in _sharing(state, hosts[0], programs, spare=True)}
    # The first host never yields, so more hosts never do less for CP-SAT than one does.
    wanted = _on_hosts(state, hosts, programs, _copies(len(hosts), outlook))
    return {slot: part if slot.host == hosts[0] else min(part, most) for slot, part in wanted}


def _copies(hosts: int, outlook: Outlook) -> int:
    if not outlook.subtrees_have_begun:
        return hosts
    taken = max(outlook.earned, SUBTREE_HOSTS[0] if outlook.is_sampling else SUBTREE_HOSTS[1])
    return min(1 + round((hosts - 1) * (1 - taken)), MOST_COPIES)


def _on_hosts(
    state: State, hosts: list[int], programs: list[Member], copies: int
) -> Iterator[tuple[Slot, float]]:
    threaded = [member for member in programs if member.strategy.kind is Kind.THREADED]
    single = [member for member in programs if member not in threaded]
    for at, host in enumerate(hosts):
        sequential = [
            member
            for member in single
            if (member.pinned_core.host if member.pinned_core else hosts[-1]) == host
        ]
        turn = [threaded[at % len(threaded)]] if threaded and at < copies else []
        # If no tree is on any other host, the last has a core for them even if it is small.
        spare = at > 0 and (state.host_sizes[host] >= CORES_PER_SPARE or host == hosts[-1])
        yield from _sharing(state, host, turn + sequential, spare)


def _sharing(state: State, host: int, programs: list[Member], spare: bool) -> Iterator[tuple[Slot, float]]:
    """The threaded ones divide the cores that the others leave. If there are too few, all take turns."""
    size = state.host_sizes[host]
    room = size - ceil(size / CORES_PER_SPARE) * spare
    threaded = sum(member.strategy.kind is Kind.THREADED for member in programs)
    each = max(1, (room - len(programs) + threaded) // max(threaded, 1))
    for member in programs:
        slot = Slot(member, host, each if member.strategy.kind is Kind.THREADED else 1)
        yield slot, min(1.0, (room or TURNS) / len(programs))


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
    is_starting = member.strategy.eager and member.seconds - member.seconds_at_improvement < LNS_EAGER_SECONDS
    if member.strategy.favoured or is_starting:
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
