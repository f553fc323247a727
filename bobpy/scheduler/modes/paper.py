"""The five portfolios of Menouer and Le Cun, for N strategies on P cores."""

from collections.abc import Sequence

from bobpy.scheduler.modes.base import Mode, donors_by_preference, donors_within_quota, fair_share, largest
from bobpy.scheduler.state import Core, Member, State

#: Seconds that idle cores may wait for first estimates from all strategies but the slowest to start.
_PATIENCE = 0.5
#: The slowest then gets this part longer. Without its estimate, the others would have taken every core.
_GRACE_PART = 0.25


class NToN(Mode):
    """One core for each strategy, and no splitting."""

    def quota(self, state: State, member: Member) -> int:
        return 1


class Static(Mode):
    """Each tree is cut once into P/N subtrees. A core that finishes its own stays idle."""

    def quota(self, state: State, member: Member) -> int:
        return fair_share(state, member)

    def donors(self, state: State, wanted: int) -> Sequence[Core]:
        donors: list[Core] = []
        for member in state.live:
            asked = sum(core.asked is not None for core in member.running.values())
            parts = fair_share(state, member)
            donors += largest(donors_within_quota(self, state, member), parts - 1 - member.splits - asked)
        return donors[:wanted]


class Dynamic(Mode):
    """When the global priority queue is empty, a busy core of any strategy splits for an idle one."""

    def donors(self, state: State, wanted: int) -> Sequence[Core]:
        # In the paper it is the first to notice, which favours no strategy. Here they take turns.
        turns: list[tuple[int, Core]] = []
        for member in state.live:
            taken = member.splits + sum(core.asked is not None for core in member.running.values())
            turns += enumerate(largest(donors_within_quota(self, state, member), wanted), taken)
        return [core for _, core in sorted(turns, key=lambda turn: turn[0])[:wanted]]


class Threshold(Dynamic):
    """Only a subtree with more than α percent of its variables unassigned is given away."""

    alpha = 40


class Adaptive(Threshold):
    """The strategy with the least remaining work splits. If it has nothing above α, the next best does."""

    measures = True
    _grace_ends: float | None = None

    def donors(self, state: State, wanted: int) -> Sequence[Core]:
        trees = [member for member in state.live if member.strategy.splits and member.running]
        unheard = sum(not member.seconds for member in trees)
        if unheard > 1 and state.now < _PATIENCE:
            return ()
        self._grace_ends = self._grace_ends or (1 + _GRACE_PART) * state.now
        if unheard and state.now < self._grace_ends:
            return ()
        return donors_by_preference(self, state, sorted(trees, key=lambda member: member.work), wanted)
