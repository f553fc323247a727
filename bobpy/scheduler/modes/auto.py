"""Our mode: it measures each strategy's progress and moves cores, running ones too, to the leader."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from bobpy.scheduler.modes.base import Mode, largest, time_slice
from bobpy.scheduler.modes.outlook import Outlook
from bobpy.scheduler.modes.weights import gang, weights
from bobpy.scheduler.state import Core, Member, State

#: Seconds that a core waits for work from the strategy it is meant for, before it takes any.
_WAIT = 0.02
#: A strategy may be owed, or owe, at most this many time slices on one core.
_DEBT_LIMIT = 3


class Auto(Mode):
    """Each time slice, `weights` become whole cores. A strategy worth a part of a core gets one in turns."""

    alpha = None

    def __init__(self, alpha: float | Literal["auto"] | None = None) -> None:
        super().__init__(alpha)
        self._outlooks: defaultdict[Member, Outlook] = defaultdict(Outlook)
        self._wanted: dict[Member, float] = {}
        self._owed: defaultdict[Member, float] = defaultdict(float)
        self._allotted: dict[Member, int] = {}
        self._planned_at = 0.0

    def preempt(self, state: State) -> Sequence[Core]:
        if not any(member.strategy.splits for member in state.live):
            self._allotted = {}
            return super().preempt(state)
        if self._allotted.keys() == set(state.live) and state.now < self._planned_at + time_slice(state):
            return ()
        self._plan(state)
        homes = {m.home for m, cores in self._allotted.items() if cores and not m.running and m.home}
        paused = [core for core in homes if core.node is not None and not core.pausing]
        for member, allotted in self._allotted.items():
            staying = [core for core in member.running.values() if not core.pausing and core not in homes]
            if len(staying) > allotted:  # Those furthest from where a sequential search would be go first.
                paused += sorted(staying, key=lambda core: core.node.position() if core.node else 0)[
                    allotted:
                ]
        return sorted(paused, key=lambda core: core.index)

    def next_strategy(self, state: State, core: Core) -> Member | None:
        if not self._allotted:
            return super().next_strategy(state, core)
        ready = [member for member in state.live if state.waits_for(member, core)]
        short = [member for member in ready if self._shortfall(member) > 0]
        if self._is_gathering(state):
            return None
        if short:
            return max(short, key=lambda member: (member.strategy.has_home, self._shortfall(member)))
        spare = [member for member in ready if not member.strategy.has_home]
        if spare and state.now >= core.heard + _WAIT:
            return max(spare, key=lambda member: self._wanted.get(member, 0))
        return None

    def donors(self, state: State, wanted: int) -> Sequence[Core]:
        donors: list[Core] = []
        for member in sorted(state.live, key=self._shortfall, reverse=True):
            missing = self._shortfall(member) - state.queue.count(member.index)
            if missing > 0 and not self._is_gathering(state):
                donors += largest(state.can_donate(member), min(missing, wanted - len(donors)))
        return donors

    def threads(self, state: State, member: Member) -> int:
        return gang(state, member) if self._allotted else super().threads(state, member)

    def _shortfall(self, member: Member) -> int:
        if member.strategy.has_home and member.running:
            return 0
        return self._allotted.get(member, 0) - member.cores

    def _is_gathering(self, state: State) -> bool:
        """Whether idle cores are being held until a threaded strategy can start on all of its own."""
        missing = max((self._shortfall(m) for m in self._allotted if m.strategy.threaded), default=0)
        return missing > max(1, len(state.idle)) and any(core.pausing for core in state.cores)

    def _plan(self, state: State) -> None:
        live, elapsed, length = state.live, state.now - self._planned_at, time_slice(state)
        self._planned_at = state.now
        if len(live) == 1:
            self._allotted = {live[0]: len(state.cores)}
            return
        for member, wanted in self._wanted.items():
            owed = self._owed[member] + (wanted - self._allotted.get(member, 0)) * elapsed
            self._owed[member] = min(max(owed, -_DEBT_LIMIT * length), _DEBT_LIMIT * length)
        trees = [member for member in live if member.strategy.splits]
        for member in trees:
            self._outlooks[member].update(member.seconds, state.share_left(member))
        self._wanted = weights(state, {member: self._outlooks[member] for member in trees})
        claims = {
            m: wanted + self._owed[m] / length if wanted else -1.0 for m, wanted in self._wanted.items()
        }
        self._allotted, free = dict.fromkeys(live, 0), len(state.cores)
        while free:
            member = max(claims, key=claims.__getitem__)
            cores = (
                gang(state, member) if member.strategy.has_home else max(1, min(int(claims[member]), free))
            )
            if cores <= free:
                self._allotted[member] += cores
                claims[member] -= cores
                free -= cores
            if member.strategy.has_home:
                del claims[member]
