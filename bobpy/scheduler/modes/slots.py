"""Where `auto` wants the solver programs to run that take the whole problem: CP-SAT and external solvers."""

from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

from bobpy.scheduler.modes.outlook import Outlook
from bobpy.scheduler.modes.tuning import (
    CORES_PER_SPARE,
    LEAST_PART,
    MOST_COPIES,
    SAMPLING_PART,
    SUBTREE_HOSTS,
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
