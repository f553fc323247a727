"""Follows a plan made from a knowledge base. Members take turns, and are resumed, not restarted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple

from bobpy.scheduler.modes.paper import Dynamic
from bobpy.scheduler.state import Core, Member, State

#: The paper's waiting threshold, in seconds.
WAIT = 2.0
#: A shorter turn would go to switching.
SHORTEST_TURN = 0.02
#: Until the plan has come, cores without a pre-solving turn go round the members in turns this long.
FILLER_TURN = 0.5


class Turn(NamedTuple):
    """A time for which one strategy has a core."""

    member: int
    seconds: float


class Plan(NamedTuple):
    """A round is a list of turns, served first come, first served.

    The paper's parallel schedule is the round that begins with the members that have a core to themselves.
    """

    first: Sequence[Turn]
    #: The second round, which has a turn for every member. Each round after it is twice as long.
    later: Sequence[Turn]
    #: All members, the most promising first.
    ranking: Sequence[int]


@dataclass
class _Current:
    """A turn that has a core. Which core is left open, as some members can run on only one."""

    member: Member
    seconds: float
    granted: float
    #: None until the member runs.
    began: float | None = None

    def used(self, now: float) -> float:
        return 0.0 if self.began is None else now - self.began


class Sunny(Dynamic):
    """Once there is a core for every member, they all run and the spare cores steal, as in `Dynamic`."""

    alpha = None

    def __init__(
        self,
        alpha: float | Literal["auto"] | None = None,
        presolve: Sequence[Turn] = (),
        waits: Mapping[int, float] | None = None,
        time_limit: float | None = None,
    ) -> None:
        """`waits` has the waiting thresholds that the user set, by member."""
        super().__init__(alpha)
        self._pending, self._waits, self._time_limit = list(presolve), waits or {}, time_limit or inf
        self._current: list[_Current] = []
        self._plan: Plan | None = None
        self._make_plan: Callable[[int], Plan] | None = None
        self._growth = 1.0

    def advise(self, state: State, content: Callable[[int], Plan]) -> None:
        """The advice makes a plan for any number of cores, as on a cluster only the scheduler knows it."""
        self._make_plan = content

    def next_strategy(self, state: State, core: Core) -> Member | None:
        if _all_fit(state):
            return super().next_strategy(state, core)
        wanted = self._wanted(state)
        residents = [member for member in wanted if member.pinned_core is core]
        able = (m for m in residents or wanted if not m.running and m.pinned_core in (None, core))
        return next((member for member in able if state.waits_for(member, core)), None)

    def preempt(self, state: State) -> Sequence[Core]:
        if _all_fit(state):
            return super().preempt(state)
        wanted = self._wanted(state)
        claimed = [member.pinned_core for member in wanted if not member.running]
        return [
            core
            for member in state.members
            for core in member.running.values()
            if not core.pausing and (member not in wanted or core in claimed)
        ]

    def donors(self, state: State, wanted: int) -> Sequence[Core]:
        return super().donors(state, wanted) if _all_fit(state) else ()

    def threads(self, state: State, member: Member, host: int) -> int:
        return super().threads(state, member, host) if _all_fit(state) else 1

    def _wanted(self, state: State) -> list[Member]:
        """The members that should be running now: those whose turn it is, then others to fill the cores."""
        if self._plan is None and self._make_plan and state.core_count:
            self._plan = self._make_plan(state.core_count)
            self._pending += self._plan.first
        for current in self._current:
            if current.began is None and current.member.running:
                current.began = max(
                    current.granted, *(core.started for core in current.member.running.values())
                )
        self._current = [current for current in self._current if not self._is_over(state, current)]
        wanted = [current.member for current in self._current]
        while len(wanted) < state.core_count and (turn := self._take_turn(state, wanted)):
            wanted.append(state.members[turn.member])
            self._current.append(_Current(wanted[-1], max(turn.seconds, SHORTEST_TURN), state.now))
        if self._plan is None:
            fillers = sorted(state.members, key=lambda member: member.seconds // FILLER_TURN)
        else:
            fillers = [state.members[index] for index in self._plan.ranking]
        for member in fillers:
            if len(wanted) < state.core_count and _can_join(member, wanted):
                wanted.append(member)
        return wanted

    def _is_over(self, state: State, current: _Current) -> bool:
        member, used = current.member, current.used(state.now)
        if member.dropped or used < current.seconds:
            return member.dropped
        quiet = state.now - member.improved_at
        if member.index in self._waits:
            return quiet >= self._waits[member.index]
        # The paper's 2 s go with turns of minutes. Ours may be short, so waiting at most doubles a turn.
        return quiet >= min(WAIT, current.seconds / 2) or used >= 2 * current.seconds

    def _take_turn(self, state: State, running: list[Member]) -> Turn | None:
        self._pending = [turn for turn in self._pending if not state.members[turn.member].dropped]
        if not self._pending and self._plan is not None:
            self._pending = self._next_round(state, self._plan)
        for at, turn in enumerate(self._pending):
            if _can_join(state.members[turn.member], running):
                return self._pending.pop(at)
        return None

    def _next_round(self, state: State, plan: Plan) -> list[Turn]:
        """The round shrinks if it would pass the time limit, so that its last members get their share."""
        turns = [turn for turn in plan.later if not state.members[turn.member].dropped]
        promised = sum(max(0.0, current.seconds - current.used(state.now)) for current in self._current)
        room = state.core_count * (self._time_limit - state.now) - promised
        scale = min(self._growth, max(room, 0.0) / sum(turn.seconds for turn in turns))
        self._growth *= 2
        return [Turn(turn.member, turn.seconds * scale) for turn in turns]


def _all_fit(state: State) -> bool:
    return len(state.live) <= state.core_count


def _can_join(member: Member, others: Sequence[Member]) -> bool:
    if member.dropped or member in others:
        return False
    return member.pinned_core is None or all(other.pinned_core is not member.pinned_core for other in others)
