"""The state machine: it takes an event with its time, and returns commands for workers."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from math import inf
from typing import Any, NamedTuple

from bobpy.scheduler import tuning
from bobpy.scheduler.modes.base import Mode
from bobpy.scheduler.outbox import Outbox
from bobpy.scheduler.state import Core, Member, State
from bobpy.scheduler.witness import Values, refuted
from bobpy.search.engine import Place, Solution, Task
from bobpy.search.messages import (
    Advice,
    Command,
    Deadline,
    Died,
    Donate,
    Event,
    Explore,
    Given,
    Improve,
    Joined,
    Left,
    Outside,
    Pause,
    Prepare,
    Report,
    Welcome,
)
from bobpy.search.node import Node
from bobpy.search.standings import Standings, after, reopened
from bobpy.search.strategy import Kind, Strategy

#: A node is given up once it has killed this many workers in a row without getting on.
_CRASHES = 3
#: A kill from outside counts as this much of a crash.
_KILL_WEIGHT = 0.1
#: A strategy is dropped once so many of its nodes were given up.
_ABANDONED_LIMIT = 3
#: After so many seconds, a search that has never had a host says that it is waiting.
_STARTING_SECONDS = 10
#: Several workers search the whole problem with these, so their root stays in the queue.
_WITH_COPIES = Kind.THREADED, Kind.HEURISTIC

Orders = list[tuple[int, Command]]


class Ending(NamedTuple):
    """How a search ended: whether it was complete, and which strategy ended it."""

    #: Whether every solution was found, or ruled out as no better than the incumbent.
    complete: bool
    winner: Member | None


class Snapshot(NamedTuple):
    """All of a search that a later run needs. Strategies go by their index."""

    complete: bool
    nodes: Mapping[int, Sequence[Node]] = {}
    standings: Mapping[int, Standings] = {}
    incumbent: Solution | None = None
    bound: float = -inf
    solutions: int = 0
    explored: int = 0
    failures: int = 0
    #: The rows of a listing that `solutions` counts, and that the user has not had.
    undelivered: Sequence[Any] = ()
    longest_run: float = 0.0


class Scheduler:
    """Keeps every open subtree either in the global priority queue or with one worker."""

    def __init__(
        self,
        strategies: Sequence[Strategy],
        hosts: Sequence[int],
        mode: Mode,
        task: Task,
        solution_limit: int | None = None,
        values_of: Callable[[Solution], Values] | None = None,
    ) -> None:
        """`hosts` has an entry for each worker that is already there. The queue starts with every root.

        With `values_of`, a strategy whose claim a solution refutes is no longer believed.
        """
        self.state = State(strategies, hosts)
        self.state.optimising = task == "optimise"
        self.mode = mode
        self.ending: Ending | None = None
        self.outbox = Outbox()
        #: False while an event is being handled, and for good if that raised: the state must not be saved.
        self.consistent = True
        #: The strategy that found the incumbent.
        self.finder: Member | None = None
        self._limit = 1 if task == "decide" else solution_limit
        self._values_of = values_of
        self.state.listing = task in ("enumerate", "count")
        self._strikes: Counter[Node] = Counter()
        self._donations_due, self._ask_at = 0, 0.0
        self._orders: Orders = []
        self._is_waiting = False
        self._finisher: Member | None = None
        self._minds_hosts = any(strategy.is_resident for strategy in strategies)
        for index in range(len(strategies)):
            self.state.queue.push(Node(index))

    def handle(self, event: Event, now: float) -> Orders:
        """No work is given out before the first `Tick`. Once `ending` is set, events are ignored."""
        if self.ending and not isinstance(event, Given):
            return []
        self.state.now, self._orders, self.consistent = now, [], False
        self._handle(event)
        self.consistent = True
        return [] if self.ending else self._orders

    def snapshot(self) -> Snapshot:
        state, outbox, best = self.state, self.outbox, self.state.incumbent
        if outbox.past_limit and not state.listing:  # The worker that found these has pruned with them.
            best = min(outbox.waiting, key=lambda solution: solution.cost or 0)
        saved = [member for member in state.members if member.strategy.splits and member.believed]
        return Snapshot(
            complete=bool(self.ending and self.ending.complete),
            nodes={member.index: [*state.open_nodes(member), *member.abandoned] for member in saved},
            standings={member.index: member.standings for member in state.members if member.standings},
            incumbent=best,
            bound=state.bound,
            solutions=state.solutions + outbox.past_limit,
            explored=state.nodes,
            failures=state.failures,
            undelivered=list(outbox.waiting) if state.listing else [],
            longest_run=max(state.longest_run, state.now),
        )

    def restore(self, saved: Snapshot) -> None:
        """Before any event. A strategy of which it has no nodes starts from its root."""
        state = self.state
        state.incumbent, state.earlier_bound, state.longest_run = (
            saved.incumbent,
            saved.bound,
            saved.longest_run,
        )
        state.nodes, state.failures = saved.explored, saved.failures
        for index, nodes in saved.nodes.items():
            state.queue.replace(index, nodes)
        for member in state.members:
            member.standings = saved.standings.get(member.index, {})
            if saved.incumbent and saved.incumbent.cost is not None:
                member.sampled_below = saved.incumbent.cost
        state.solutions = saved.solutions - len(saved.undelivered)
        if state.listing and self._limit is not None:  # The limit is on what this run gives.
            self._limit += state.solutions
        self._list(len(saved.undelivered), saved.undelivered)
        self.ending = Ending(not self.outbox.past_limit, None) if saved.complete else self._ending()

    def _take_given(self, solution: Solution) -> None:
        best = self.state.incumbent
        if best is None or (solution.cost or 0) < (best.cost or 0):
            self._audit(solution)
            self.state.incumbent = solution
            self.state.solutions += 1

    def _audit(self, solution: Solution) -> None:
        """Withdraw the claims that this solution refutes. It is checked, and better than the incumbent."""
        state = self.state
        if self._values_of is None:
            return
        if (self.ending and self.ending.complete) or _beats(solution, state.earlier_bound):
            self._forget_earlier_run()
        for member, claim in list(refuted(state, self._values_of(solution), solution.cost)):
            self._disbelieve(member, f"a checked solution refutes its {claim}")

    def _forget_earlier_run(self) -> None:
        """A checkpoint does not say whose claim was false, so what strategies have not begun starts again."""
        state = self.state
        self.outbox.note("a checked solution refutes a proof in the checkpoint, so that is not believed")
        self.ending, state.earlier_bound = None, -inf
        for member in state.members:
            if not member.running:
                state.queue.replace(member.index, [Node(member.index)])

    def _disbelieve(self, member: Member, cause: str) -> None:
        self.outbox.note(f"strategy '{member.strategy.name}' is dropped: {cause}")
        member.believed, member.bound = False, -inf
        self._drop(member)

    def _handle(self, event: Event) -> None:
        if isinstance(event, Report):
            self._take_report(event)
        elif isinstance(event, Died):
            self._take_death(event)
        elif isinstance(event, Left):
            self._take_leave(event)
        elif isinstance(event, Outside):
            self._take_outside(event)
        elif isinstance(event, Advice):
            self.mode.advise(self.state, event.content)
        elif isinstance(event, Joined):
            self.state.add_cores(event.hosts)
        elif isinstance(event, Deadline):
            self.state.deadline = event.at
        elif isinstance(event, Given):
            self._take_given(event.solution)
        self.ending = self.ending or self._ending()
        if self.ending or isinstance(event, Joined | Deadline | Given):
            return
        if not isinstance(event, Report):
            self.state.has_started = True
            self._tell_of_waiting()
            for core in self.mode.preempt(self.state):
                core.pausing = True
                self._orders.append((core.index, Pause()))
        self._employ_idle_cores()

    def _take_report(self, report: Report) -> None:
        state, core = self.state, self.state.cores[report.worker]
        assert core.node is not None
        member = state.members[core.node.strategy]
        self._account(core, member, report)
        if report.fault and member.believed:
            self._disbelieve(member, f"it gave a wrong solution ({report.fault})")
        if report.count:
            self._list(report.count, report.rows)
            self.finder = member
        self._take_solutions(core, member, report.solutions)
        self._take_bound(member, report.bound)
        if report.donated is not None or report.declined:
            self._take_answer(core, member, report)
        if report.size is not None:
            core.work = report.size.work
            member.work = min(member.work, max(other.work or 0 for other in member.running.values()))
        core.node, core.share = report.remaining, report.remaining.share() if report.remaining else 0.0
        if report.state != "running":
            self._release(core, member, report.remaining)
        if report.state == "dropped" or (report.state == "closed" and not member.strategy.proves):
            self._drop(member)
        elif report.state == "closed" and member.believed and not member.strategy.splits:
            self._finisher = member  # One copy's proof is that of all.
        if member.strategy.kind is Kind.SUBTREES:
            self._take_bound(member, state.least_bound(member))

    def _take_outside(self, news: Outside) -> None:
        member = self.state.members[news.strategy]
        self._take_solutions(None, member, news.solutions)
        self._take_bound(member, news.bound)
        if news.state == "dropped":
            self._drop(member)
        elif news.state == "closed" and member.believed:
            self._finisher = member

    def _account(self, core: Core, member: Member, report: Report) -> None:
        state, seconds = self.state, report.seconds * (1 + len(core.borrowed))
        core.heard = state.now
        core.busy_seconds += seconds
        member.seconds += seconds
        used = seconds if report.processor_seconds is None else report.processor_seconds
        member.processor_seconds += used
        if member.strategy.kind is Kind.SUBTREES:
            member.seconds_by_core[core.index] += used
            recent = max(tuning.RECENT_PART * member.processor_seconds, used, tuning.LEAST_BUDGET)
            member.loss += (report.lost_seconds - member.loss * used) / recent
        state.nodes += report.nodes
        state.failures += report.failures
        member.standings = reduce(after, report.duels, member.standings)
        self.outbox.notes += report.notes

    def _take_bound(self, member: Member, bound: float | None) -> None:
        if bound is not None and bound > member.bound and member.believed:
            member.bound = bound
            if self._values_of and (best := self.state.incumbent) and _beats(best, bound):
                self._disbelieve(
                    member, f"a checked solution refutes its {'proof' if bound == inf else 'bound'}"
                )

    @property
    def _period(self) -> float:
        return max(tuning.PERIOD, tuning.PERIOD_PER_CORE * self.state.core_count)

    def _room(self) -> float:
        return inf if self._limit is None else self._limit - self.state.solutions

    def _list(self, count: int, rows: Sequence[Any]) -> None:
        taken = int(min(count, self._room()))
        self.outbox.put(rows, taken)
        self.state.solutions += taken

    def _take_solutions(self, core: Core | None, member: Member, solutions: Sequence[Solution]) -> None:
        state, before = self.state, self.state.incumbent
        for solution in solutions:
            best = state.incumbent
            if best is not None and (solution.cost or 0) >= (best.cost or 0):
                continue
            self._audit(solution)
            self.outbox.put([solution], has_room := self._room() > 0)
            if has_room:
                state.incumbent, self.finder = solution, member
                state.solutions += 1
        if state.incumbent is not before:
            member.improved_at, member.seconds_at_improvement = state.now, member.seconds
            self._reopen_duels()
            for other in state.cores:
                if other.node is not None and other is not core and (news := self._news(other.node)):
                    self._orders.append(
                        (other.index, Improve(news, state.members[other.node.strategy].bound))
                    )

    def _reopen_duels(self) -> None:
        """A much tighter limit on the cost makes it another problem, which another search may suit."""
        state = self.state
        if state.incumbent is None or (cost := state.incumbent.cost) is None:
            return
        for member in state.members:
            gap = abs(cost) if state.bound == -inf else cost - state.bound
            if (
                member.strategy.kind is Kind.SUBTREES
                and member.sampled_below - cost > tuning.MUCH_BETTER * gap
            ):
                member.standings, member.sampled_below = reopened(member.standings), cost

    def _news(self, node: Node) -> Solution | None:
        """The incumbent as this node's strategy needs it: one that splits needs only the cost."""
        best = self.state.incumbent
        return Solution((), best.cost) if best and self.state.members[node.strategy].strategy.splits else best

    def _take_answer(self, core: Core, member: Member, report: Report) -> None:
        state = self.state
        if core.asked is not None and member.strategy.kind is Kind.TREE:
            state.split_seconds += (
                min(state.now - core.asked, 4 * state.split_seconds) - state.split_seconds
            ) / 8
        self._forget_question(core)
        if report.donated is None:
            wait = tuning.WORTH_SPLITTING * state.split_seconds
            core.ask_after = state.now + (wait if self.mode.alpha is None else max(wait, self._period))
        else:
            state.queue.push(report.donated)
            state.splits += 1
            member.splits += 1

    def _forget_question(self, core: Core) -> None:
        self._donations_due -= core.asked is not None
        core.asked = None

    def _take_leave(self, leave: Left) -> None:
        state = self.state
        self.outbox.note(leave.cause)
        for core in map(state.cores.__getitem__, leave.workers):
            self._take_back(core, _KILL_WEIGHT)
            state.remove_core(core)

    def _take_death(self, death: Died) -> None:
        self._orders.append((death.worker, Welcome(death.successor)))
        self.outbox.note(f"worker {death.worker} {death.cause}; it was replaced")
        self._take_back(self.state.cores[death.worker], 1 if death.by_itself else _KILL_WEIGHT)

    def _tell_of_waiting(self) -> None:
        state = self.state
        is_waiting = not state.core_count and (bool(state.cores) or state.now > _STARTING_SECONDS)
        if is_waiting and not self._is_waiting:
            self.outbox.note("the search has no host, and waits for one until its time limit")
        self._is_waiting = is_waiting

    def _take_back(self, core: Core, blame: float) -> None:
        """The worker's state is gone. `blame` says how likely it is that its node was the cause."""
        for member in self.state.members:
            if member.pinned.get(core.host) is core:
                del member.pinned[core.host]
        if (node := core.node) is None:
            return
        member = self.state.members[node.strategy]
        self._strikes[node] += blame  # type: ignore[assignment]
        would_repeat = self.state.listing and member.strategy.is_resident and self.state.solutions > 0
        if self._strikes[node] < _CRASHES and not would_repeat:
            return self._release(core, member, node)
        self._release(core, member, None)
        member.abandoned.append(node)
        self.outbox.note(
            f"a subtree of strategy '{member.strategy.name}' keeps killing workers and is left out, "
            "so that strategy cannot finish the search"
        )
        if len(member.abandoned) >= _ABANDONED_LIMIT or not member.strategy.splits:
            self._drop(member)

    def _release(self, core: Core, member: Member, left: Node | None) -> None:
        state = self.state
        self._forget_question(core)
        del member.running[core.index]
        state.idle.update((freed.index, freed) for freed in (core, *core.borrowed))
        core.node, core.work, core.pausing, core.borrowed = None, None, False, []
        if left is not None and member.strategy.kind not in _WITH_COPIES:
            state.queue.push(left)
            if member.strategy.kind is Kind.SUBTREES:
                member.paused[core.index] = left

    def _drop(self, member: Member) -> None:
        member.dropped = True
        for core in member.running.values():
            if not core.pausing:
                core.pausing = True
                self._orders.append((core.index, Pause()))

    def _ending(self) -> Ending | None:
        state = self.state
        if (
            state.incumbent is not None
            and state.incumbent.cost is not None
            and state.incumbent.cost <= state.bound
        ):
            return Ending(True, self.finder)
        if self._limit is not None and state.solutions >= self._limit:
            return Ending(False, self.finder)
        if self._finisher:
            return Ending(True, self._finisher)
        alive = False
        for member in state.members:
            if not (member.dropped or member.running or state.queue.count(member.index)):
                if not member.abandoned:
                    return Ending(True, member)
                member.dropped = True
            alive = alive or not member.dropped
        return None if alive else Ending(False, self.finder)

    def _employ_idle_cores(self) -> None:
        state, mode = self.state, self.mode
        if not state.idle:
            return
        # The cores where a strategy's state lives go first, as no other can run that strategy.
        pinned = [core for m in state.members for core in m.pinned.values() if core.index in state.idle]
        for core in pinned:
            if core.index in state.idle and (member := mode.next_strategy(state, core)):
                self._start(core, member)
        served: set[int] = set()
        for core in list(state.idle.values()):
            if core.index in state.idle and core.host not in served:
                if member := mode.next_strategy(state, core):
                    self._start(core, member)
                elif core not in pinned:  # The answer would be the same for its neighbours.
                    served.add(core.host)
                    if len(served) == len(state.host_sizes) or not self._minds_hosts:
                        break
        wanted = len(state.idle) - self._donations_due
        if wanted > 0 and state.now >= self._ask_at:
            self._ask_at = state.now + tuning.ASK_PERIOD_PER_CORE * len(state.cores)
            self._ask(mode.donors(state, wanted), wanted)

    def _ask(self, donors: Sequence[Core], wanted: int) -> None:
        state, alpha = self.state, self.mode.alpha
        request = Donate(alpha or 0)
        if alpha is None and donors:
            worth, least = (
                tuning.WORTH_SPLITTING * state.split_seconds,
                max(d.share for d in donors) / tuning.SMALL,
            )
            # A share is a guess, so one that seems small is still split once it has lasted.
            donors = [d for d in donors if d.share >= least or state.now > d.started + 2 * worth]
            request = Donate(0, worth, 2 if wanted > len(donors) else 1, len(state.cores) >= tuning.CROWD)
        if donors and (node := donors[0].node):
            self._prepare_idle_cores(node.strategy)
        for donor in donors:
            donor.asked = state.now
            self._donations_due += 1
            self._orders.append((donor.index, request))

    def _prepare_idle_cores(self, strategy: int) -> None:
        """Otherwise each builds its engine only when its subtree comes, and the last waits for them all."""
        for core in self.state.idle.values():
            if not core.is_prepared:
                core.is_prepared = True
                self._orders.append((core.index, Prepare(strategy)))

    def _start(self, core: Core, member: Member) -> None:
        state, kind, place = self.state, member.strategy.kind, Place()
        node = Node(member.index) if kind in _WITH_COPIES else self._take_node(core, member)
        del state.idle[core.index]
        core.is_prepared |= member.strategy.splits
        if kind is Kind.SUBTREES:
            cores = self.mode.cores_for(state, member)
            share = 1.0 if cores < 2 else 1 / (tuning.PARTS_PER_CORE * cores)
            place = Place(budget=_budget(state, member), share=share, standings=member.standings)
        if kind is Kind.THREADED:
            neighbours = [other for other in state.idle.values() if other.host == core.host]
            threads = self.mode.threads(state, member, core.host)
            core.borrowed = [state.idle.pop(other.index) for other in neighbours[: max(threads - 1, 0)]]
            copy = member.copies.setdefault(core.host, len(member.copies))
            place = Place(copy, self.mode.spread(state, core.host))
        if member.strategy.is_resident:
            member.pinned[core.host] = core
        member.running[core.index] = core
        core.node, core.share = node, node.share()
        core.started = core.heard = core.ask_after = state.now
        threads, measures = 1 + len(core.borrowed), self.mode.measures
        run = Explore(node, self._news(node), threads, self._period, measures, place, member.bound)
        self._orders.append((core.index, run))

    def _take_node(self, core: Core, member: Member) -> Node:
        if not member.paused:
            return self.state.queue.pop(member.index)
        own = member.paused.pop(core.index, None)
        node = self.state.queue.pop_preferred(member.index, own, set(member.paused.values()))
        member.paused = {index: paused for index, paused in member.paused.items() if paused != node}
        return node


def _beats(solution: Solution, bound: float) -> bool:
    return solution.cost is not None and solution.cost < bound


def _budget(state: State, member: Member) -> float:
    """It grows with the strategy's time, and leaves a job with a time limit room to close some subtrees."""
    if state.is_in_chain and state.deadline < inf:
        return max(tuning.LEAST_BUDGET, tuning.RESUMED_PART_OF_LIMIT * state.deadline)
    grown = max(
        tuning.RESUMED_BUDGET if state.is_in_chain else 0,
        tuning.BUDGET_PART * max(member.seconds_by_core.values(), default=0),
    )
    return max(tuning.LEAST_BUDGET, min(grown, tuning.BUDGET_PART_OF_LIMIT * state.deadline))
