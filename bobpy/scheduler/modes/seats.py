"""Where `auto` wants the solver programs to run: CP-SAT's copies and subtrees, and external solvers."""

from collections.abc import Iterator, Mapping
from math import ceil
from typing import NamedTuple

from bobpy.scheduler.modes.estimate import TimeEstimate
from bobpy.scheduler.modes.tuning import (
    CORES_PER_SPARE,
    HORIZON,
    LEAST_COPIES,
    LEAST_COPIES_IF_CLOSING,
    LEAST_PART,
    PROMISING,
    TURNS,
)
from bobpy.scheduler.state import Member, State


class Seat(NamedTuple):
    """A program's place on a host. Its cores stay the same, as a change would restart it."""

    member: Member
    host: int
    cores: int


def seats(
    state: State, estimates: Mapping[Member, TimeEstimate], seconds_to_come: float
) -> dict[Seat, float]:
    """Each with the part of the time that it should run. There is an estimate for each strategy that
    splits."""
    soonest = min(estimate.seconds_left for member, estimate in estimates.items() if member.strategy.is_tree)
    spent = sum(member.seconds for member in state.members if member.strategy.can.resident)
    # CP-SAT cannot say how far it has got, so the tree's forecast is set against the time that it has used.
    most = LEAST_PART if soonest < min(PROMISING * spent, seconds_to_come) else 1.0
    hosts = sorted(state.host_sizes, key=lambda host: (-state.host_sizes[host], host))
    if len(hosts) == 1:
        return {seat: min(part, most) for seat, part in _on_one_host(state, hosts[0])}
    # The first host never yields, so more hosts never do less for CP-SAT than one does.
    wanted = _on_hosts(state, hosts, estimates)
    return {seat: part if seat.host == hosts[0] else min(part, most) for seat, part in wanted}


def _programs(state: State) -> tuple[list[Member], list[Member], list[Member]]:
    """The threaded ones that take the whole problem, those that take subtrees, and the rest."""
    programs = [member for member in state.live if member.strategy.can.resident]
    threaded = [member for member in programs if member.strategy.can.threaded]
    return (
        [member for member in threaded if not member.strategy.splits],
        [member for member in threaded if member.strategy.splits],
        [member for member in programs if member not in threaded],
    )


def _on_one_host(state: State, host: int) -> Iterator[tuple[Seat, float]]:
    whole, subtrees, single = _programs(state)
    if not (whole and subtrees):
        yield from _sharing(state, host, whole + subtrees + single, spare=True)
        return
    # Only closed subtrees are saved, and a run that was resumed is likely to be resumed again.
    leaders, others = (subtrees, whole) if state.resumed else (whole, [])
    yield from _sharing(state, host, leaders + single, spare=True)
    yield from ((seat, LEAST_PART) for seat, _ in _sharing(state, host, others, spare=True))


def _on_hosts(
    state: State, hosts: list[int], estimates: Mapping[Member, TimeEstimate]
) -> Iterator[tuple[Seat, float]]:
    whole, subtrees, single = _programs(state)
    copies = len(hosts) - _hosts_for_subtrees(state, subtrees, estimates) if whole else 0
    for at, host in enumerate(hosts):
        guests = [member for member in single if (member.keeper.host if member.keeper else hosts[-1]) == host]
        threaded = whole if at < copies else subtrees
        turn = [threaded[at % len(threaded)]] if threaded else []
        # If no tree is on any other host, the last has a core for them even if it is small.
        spare = at > 0 and (state.host_sizes[host] >= CORES_PER_SPARE or host == hosts[-1])
        yield from _sharing(state, host, turn + guests, spare)


def _hosts_for_subtrees(
    state: State, subtrees: list[Member], estimates: Mapping[Member, TimeEstimate]
) -> int:
    """Copies that differ in kind gain more than subtrees do, until those are seen to close."""
    hosts = len(state.host_sizes)
    if not subtrees:
        return 0
    if state.resumed:
        return hosts - ceil(hosts / 4)
    closing = any(estimates[member].seconds_left < HORIZON * member.seconds for member in subtrees)
    copies = max(LEAST_COPIES_IF_CLOSING, hosts // 4) if closing else max(LEAST_COPIES, hosts // 2)
    return max(hosts - copies, 0)


def _sharing(state: State, host: int, programs: list[Member], spare: bool) -> Iterator[tuple[Seat, float]]:
    """The threaded ones divide the cores that the others leave. If there are too few, all take turns."""
    size = state.host_sizes[host]
    room = size - ceil(size / CORES_PER_SPARE) * spare
    threaded = sum(member.strategy.can.threaded for member in programs)
    each = max(1, (room - len(programs) + threaded) // max(threaded, 1))
    for member in programs:
        seat = Seat(member, host, each if member.strategy.can.threaded else 1)
        yield seat, min(1.0, (room or TURNS) / len(programs))
