"""What a mode decides, with the answers that most modes share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from bobpy.scheduler.state import Core, Member, State
from bobpy.search.strategy import Kind

#: A time slice is this part of the time so far, within the two limits: short at first, then cheap.
_SLICE_PART, _SHORTEST_SLICE, _LONGEST_SLICE = 0.05, 0.02, 1.0


class Mode:
    """A policy reads the state and changes nothing in it."""

    #: The paper's threshold α in percent, used if the user gives none. None splits by measured time.
    alpha: float | None = 0
    #: Whether workers should measure the remaining work of their subtrees.
    measures = False

    def __init__(self, alpha: float | Literal["auto"] | None = None) -> None:
        if alpha is not None:
            self.alpha = None if alpha == "auto" else alpha

    def next_strategy(self, state: State, core: Core) -> Member | None:
        """Whose queued node this idle core takes, if anyone's. It must be one that `waits_for` the core."""
        ready = [m for m in state.live if state.waits_for(m, core) and m.cores < self.quota(state, m)]
        return min(ready, key=lambda member: (member.cores, member.seconds), default=None)

    def donors(self, state: State, wanted: int) -> Sequence[Core]:
        """At most `wanted` cores, out of `state.can_donate`, to split their subtrees for idle ones.

        It is asked again at each event while cores are idle, and so before earlier donors have answered.
        """
        return ()

    def preempt(self, state: State) -> Sequence[Core]:
        """Running cores to pause, asked at every tick. Here, strategies without a core get their turns."""
        if state.idle and not any(member.pinned for member in state.members):
            return ()
        waiting = sorted((m for m in state.live if not m.running), key=lambda member: member.seconds)
        due = [core for core in state.cores if core.node and core.started + time_slice(state) <= state.now]
        paused: list[Core] = []
        for member in waiting[sum(core.pausing for core in state.cores) :]:
            usable = [c for c in due if not c.pausing and c not in paused and state.waits_for(member, c)]
            if usable:
                paused.append(min(usable, key=lambda core: core.started))
        return paused

    def quota(self, state: State, member: Member) -> int:
        """The most cores that the strategy may hold. Where a tree can use them, the others get P/N."""
        live, cores = state.live, state.core_count
        if member.strategy.splits:
            return cores
        if any(other.strategy.splits for other in live):
            return fair_share(state, member)
        elastic = [other for other in live if other.strategy.kind in (Kind.THREADED, Kind.HEURISTIC)]
        if member not in elastic:
            return 1
        return max(1, (cores - len(live) + 2 * len(elastic) - 1 - elastic.index(member)) // len(elastic))

    def cores_for(self, state: State, member: Member) -> int:
        """The cores that a strategy that splits can expect."""
        return min(self.quota(state, member), fair_share(state, member))

    def forecasts(self) -> Mapping[Member, float]:
        """The processor seconds that each strategy is expected to need still, if the mode can tell."""
        return {}

    def threads(self, state: State, member: Member, host: int) -> int:
        """The cores to give a threaded strategy as it starts on a host, if so many are idle."""
        return self.quota(state, member) - member.cores

    def spread(self, state: State, host: int) -> int:
        """`Place.spread` for such a strategy."""
        return 0

    def advise(self, state: State, content: Any) -> None:
        """Take the content of an `Advice`."""


def fair_share(state: State, member: Member) -> int:
    """P/N, the first strategies taking the remainder, and at least 1."""
    live = state.live
    return max(1, (state.core_count + len(live) - 1 - live.index(member)) // len(live))


def donors_within_quota(mode: Mode, state: State, member: Member) -> list[Core]:
    return state.can_donate(member) if member.cores < mode.quota(state, member) else []


def donors_by_preference(mode: Mode, state: State, members: Iterable[Member], wanted: int) -> list[Core]:
    """The donors of the first of these strategies that can split.

    One whose cores have been asked already is waited for, or the idle cores would go to the next meanwhile.
    """
    for member in members:
        donors = largest(donors_within_quota(mode, state, member), wanted)
        if donors or any(core.asked is not None for core in member.running.values()):
            return donors
    return []


def time_slice(state: State) -> float:
    return min(max(_SLICE_PART * state.now, _SHORTEST_SLICE), _LONGEST_SLICE)


def largest(cores: list[Core], count: int) -> list[Core]:
    """Those with the largest shares of their tree."""
    if count == 1 and cores:
        return [max(cores, key=lambda core: core.share)]
    return sorted(cores, key=lambda core: -core.share)[: max(count, 0)]
