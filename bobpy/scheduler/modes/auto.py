"""Our mode: it measures each strategy's progress and moves cores, running ones too, to the leader."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal

from bobpy.scheduler.modes.base import largest, time_slice
from bobpy.scheduler.modes.forecast import TimeEstimate, outlook_of
from bobpy.scheduler.modes.paper import Dynamic
from bobpy.scheduler.modes.shares import Slot, slots, weights
from bobpy.scheduler.modes.tuning import (
    CORES_PER_SPARE,
    CPSAT_ALONE,
    DEBT_LIMIT,
    IDLE_WAIT,
    MOST_LOSS,
    TREES_ALONE,
)
from bobpy.scheduler.state import Core, Member, State
from bobpy.search.strategy import Kind


class Auto(Dynamic):
    """Each time slice, the programs on the whole problem get their `slots`, and `weights` share out the other
    cores. What is worth a part of a core, or of the time, runs in turns. If nothing splits it is `Dynamic`.
    """

    alpha = None

    def __init__(self, alpha: float | Literal["auto"] | None = None) -> None:
        super().__init__(alpha)
        self._estimates: defaultdict[Member, TimeEstimate] = defaultdict(TimeEstimate)
        #: What each should have on average, what it has in this slice, and the seconds that it is behind.
        self._wanted: dict[Member | Slot, float] = {}
        self._allotted: dict[Member, int] = {}
        self._placed: dict[int, list[Slot]] = {}
        self._owed: defaultdict[Member | Slot, float] = defaultdict(float)
        self._planned_at = 0.0
        self._planned_for: object = None

    def preempt(self, state: State) -> Sequence[Core]:
        if not any(member.strategy.splits for member in state.live) or not state.core_count:
            self._allotted, self._placed = {}, {}
            return super().preempt(state)
        situation = state.live, state.core_count
        if situation == self._planned_for and state.now < self._planned_at + time_slice(state):
            return ()
        self._planned_for = situation
        self._plan(state)
        paused = self._making_room(state)
        for member, allotted in self._allotted.items():
            staying = [core for core in member.running.values() if not core.pausing and core not in paused]
            if len(staying) > allotted:  # Those furthest from where a sequential search would be go first.
                paused.update(sorted(staying, key=_position)[allotted:])
        return sorted(paused, key=lambda core: core.index)

    def next_strategy(self, state: State, core: Core) -> Member | None:
        if not self._allotted:
            return super().next_strategy(state, core)
        if vacant := [s for s in self._placed.get(core.host, ()) if not s.member.runs_on(core.host)]:
            idle = sum(other.host == core.host for other in state.idle.values())
            for slot in vacant:
                gathered = idle >= slot.cores or not any(
                    c.pausing and c.host == core.host for c in state.cores
                )
                if gathered and state.waits_for(slot.member, core):
                    return slot.member
            is_pinned = any(slot.member.pinned.get(core.host) is core for slot in vacant)
            if is_pinned or idle <= sum(slot.cores for slot in vacant):
                return None
        if self._is_cpsats_start(state):
            return None
        ready = [member for member in self._allotted if not member.dropped and state.waits_for(member, core)]
        if short := [member for member in ready if self._shortfall(member) > 0]:
            return max(short, key=self._shortfall)
        if ready and state.now >= core.heard + IDLE_WAIT:
            return max(ready, key=lambda member: self._wanted.get(member, 0))
        return None

    def donors(self, state: State, wanted: int) -> Sequence[Core]:
        if not self._allotted:
            return super().donors(state, wanted)
        donors: list[Core] = []
        vacant = any(not slot.member.runs_on(slot.host) for slot in self._slots())
        for member in sorted(self._allotted, key=self._shortfall, reverse=True):
            missing = self._shortfall(member) - state.queue.count(member.index)
            missing -= sum(core.asked is not None for core in member.running.values()) * vacant
            if missing > 0:
                donors += largest(state.can_donate(member), min(missing, wanted - len(donors)))
        return donors

    def cores_for(self, state: State, member: Member) -> int:
        return self._allotted[member] if member in self._allotted else super().cores_for(state, member)

    def forecasts(self) -> Mapping[Member, float]:
        return {m: estimate.seconds_left for m, estimate in self._estimates.items() if m.loss < MOST_LOSS}

    def threads(self, state: State, member: Member, host: int) -> int:
        cores = [slot.cores for slot in self._placed.get(host, ()) if slot.member is member]
        return cores[0] if cores else super().threads(state, member, host)

    def spread(self, state: State, host: int) -> int:
        """On a small host CP-SAT has more threads than cores, and the trees get what those leave unused."""
        return state.host_sizes[host]

    def _is_cpsats_start(self, state: State) -> bool:
        """On a small host its threads need every core, and it closes the easiest problems in this time."""
        is_small = len(state.host_sizes) == 1 and state.core_count < CORES_PER_SPARE
        is_placed = any(slot.member.strategy.kind is Kind.THREADED for slot in self._slots())
        has_answer = any(member.strategy.eager for member in state.members)
        return state.now < CPSAT_ALONE and is_small and is_placed and not has_answer

    def _shortfall(self, member: Member) -> int:
        return self._allotted[member] - member.cores

    def _slots(self) -> list[Slot]:
        return [slot for on_host in self._placed.values() for slot in on_host]

    def _making_room(self, state: State) -> set[Core]:
        """The programs that have lost their slots, and the cores that those which have gained one need."""
        placed = {(slot.member, slot.host) for slot in self._slots()}
        programs = [member for member in state.members if member.strategy.is_resident]
        paused = {c for m in programs for c in m.running.values() if (m, c.host) not in placed}
        for host, on_host in self._placed.items():
            if not (vacant := [slot for slot in on_host if not slot.member.runs_on(host)]):
                continue
            pinned = [slot.member.pinned.get(host) for slot in vacant]
            busy = [core for core in state.cores if core.host == host and core.node is not None]
            paused.update(core for core in busy if core in pinned or any(c in pinned for c in core.borrowed))
            coming = sum(1 + len(core.borrowed) for core in busy if core.pausing or core in paused)
            missing = sum(slot.cores for slot in vacant) - coming
            missing -= sum(core.host == host for core in state.idle.values())
            light = [c for m in self._allotted for c in m.running.values() if c.host == host]
            movable = [core for core in light if not core.pausing and core not in paused]
            paused.update(sorted(movable, key=_position, reverse=True)[: max(missing, 0)])
        return {core for core in paused if not core.pausing}

    def _plan(self, state: State) -> None:
        elapsed, length = state.now - self._planned_at, time_slice(state)
        self._planned_at = state.now
        estimates = {member: self._estimates[member] for member in state.live if member.strategy.splits}
        for member, estimate in estimates.items():
            estimate.update(member.processor_seconds, state.share_left(member))
        if len(state.live) == 1:
            self._allotted, self._placed = {state.live[0]: state.core_count}, {}
            return
        had: dict[Member | Slot, int] = {**dict.fromkeys(self._slots(), 1), **self._allotted}  # type: ignore[dict-item]
        for claimant, wanted in self._wanted.items():
            owed = self._owed[claimant] + (wanted - had.get(claimant, 0)) * elapsed
            self._owed[claimant] = min(max(owed, -DEBT_LIMIT * length), DEBT_LIMIT * length)
        self._wanted = {}
        outlook = outlook_of(state, estimates)
        free, parts = self._place(state, slots(state, outlook), length), weights(state, estimates, outlook)
        self._wanted.update((member, part * free) for member, part in parts.items())
        claims = {m: part * free + self._owed[m] / length if part else -1.0 for m, part in parts.items()}
        self._allotted = dict.fromkeys(parts, 0)
        while free:
            member = max(claims, key=claims.__getitem__)
            cores = max(1, min(int(claims[member]), free))
            self._allotted[member] += cores
            claims[member] -= cores
            free -= cores

    def _place(self, state: State, wanted: dict[Slot, float], length: float) -> int:
        """Choose the programs for this slice. Returns the cores that they leave."""
        self._wanted.update(wanted.items())
        claims = {slot: part + self._owed[slot] / length for slot, part in wanted.items()}
        self._placed, free = {}, Counter(state.host_sizes)
        if state.core_count == 1 and state.now < TREES_ALONE:
            return 1
        for slot in sorted(claims, key=claims.__getitem__, reverse=True):
            if claims[slot] > 0.5 and slot.cores <= free[slot.host]:
                self._placed.setdefault(slot.host, []).append(slot)
                free[slot.host] -= slot.cores
        return free.total()


def _position(core: Core) -> float:
    return core.node.position() if core.node else 0
