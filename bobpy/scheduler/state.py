"""What the scheduler knows. Modes and observers read it; only the scheduler's events write it."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from math import inf

from bobpy.scheduler.tuning import CHAIN_FACTOR
from bobpy.search.engine import Solution
from bobpy.search.node import Node
from bobpy.search.standings import Standings
from bobpy.search.strategy import Kind, Strategy


class GlobalQueue:
    """The paper's global priority queue: the subtrees that no core is exploring.

    The mode picks the strategy. Its next node is the one that a sequential search would reach first; with
    `by_bound`, among those with the lowest bound.
    """

    def __init__(self, strategies: int) -> None:
        self.by_bound = False
        self._heaps: list[list[tuple[tuple[float, float], int, Node]]] = [[] for _ in range(strategies)]
        self._arrivals = count()

    def push(self, node: Node) -> None:
        priority = node.bound if self.by_bound else 0, node.position()
        heapq.heappush(self._heaps[node.strategy], (priority, next(self._arrivals), node))

    def pop(self, strategy: int) -> Node:
        return heapq.heappop(self._heaps[strategy])[2]

    def pop_preferred(self, strategy: int, own: Node | None, claimed: Collection[Node]) -> Node:
        """A worker's own node if it is here, and one that others have claimed only if there is no other."""
        heap = self._heaps[strategy]
        entry = min(heap, key=lambda entry: (entry[2] != own, entry[2] in claimed, entry))
        heap.remove(entry)
        heapq.heapify(heap)
        return entry[2]

    def count(self, strategy: int) -> int:
        return len(self._heaps[strategy])

    def nodes(self, strategy: int) -> Iterator[Node]:
        return (entry[2] for entry in self._heaps[strategy])

    def replace(self, strategy: int, nodes: Sequence[Node]) -> None:
        self._heaps[strategy].clear()
        for node in nodes:
            self.push(node)


@dataclass(eq=False, slots=True)
class Core:
    """One worker as the scheduler sees it."""

    index: int
    host: int
    #: What it last reported as open; None while it is idle.
    node: Node | None = None
    #: That node's share of its tree, and the remaining work that the core last measured.
    share: float = 0.0
    work: float | None = None
    started: float = 0.0
    heard: float = 0.0
    #: When it was asked to donate, if the answer is still due; and the earliest time to ask again.
    asked: float | None = None
    ask_after: float = 0.0
    pausing: bool = False
    joined_at: float = 0.0
    left_at: float = inf
    #: Idle workers whose cores its engine uses.
    borrowed: list[Core] = field(default_factory=list)
    #: It has been given a node, or told to prepare for one.
    is_prepared: bool = False
    busy_seconds: float = 0.0


@dataclass(eq=False, slots=True)
class Member:
    """A strategy of the portfolio, and how it is doing."""

    index: int
    strategy: Strategy
    #: The cores that run it, by index.
    running: dict[int, Core] = field(default_factory=dict)
    #: For a resident strategy, the worker that has its state, by host.
    pinned: dict[int, Core] = field(default_factory=dict)
    #: The hosts that it has run on, numbered in the order in which it first did.
    copies: dict[int, int] = field(default_factory=dict)
    dropped: bool = False
    #: False once a solution has refuted one of its claims. Nothing that it has closed counts then.
    believed: bool = True
    #: No solution costs less, by its own proof. It is told no other's, so a false one spoils only its work.
    bound: float = -inf
    #: Nodes that were given up because they kept killing workers. With any, it cannot claim completeness.
    abandoned: list[Node] = field(default_factory=list)
    #: The paper's estimate of remaining work. It never grows.
    work: float = inf
    #: Core-seconds so far, and that figure and the time at its latest improving solution.
    seconds: float = 0.0
    seconds_at_improvement: float = 0.0
    improved_at: float = -inf
    splits: int = 0
    #: A tree's workers have less processor time than `seconds` while they share their cores with CP-SAT.
    processor_seconds: float = 0.0
    #: For CP-SAT on subtrees: the node that each core has paused, by the core's index, while it is queued;
    paused: dict[int, Node] = field(default_factory=dict)
    #: the outcome of the duels; and the incumbent's cost when they were last opened.
    standings: Standings = field(default_factory=dict)
    sampled_below: float = inf
    #: Its processor time on each core, and the part of its recent time that was lost to cuts.
    seconds_by_core: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))
    loss: float = 0.0

    @property
    def pinned_core(self) -> Core | None:
        """The first of the workers that it is pinned to."""
        return next(iter(self.pinned.values()), None)

    def runs_on(self, host: int) -> bool:
        """For a resident strategy."""
        return host in self.pinned and self.pinned[host].index in self.running

    @property
    def cores(self) -> int:
        if self.strategy.kind is not Kind.THREADED:
            return len(self.running)
        return sum(1 + len(core.borrowed) for core in self.running.values())


class State:
    """The workers, the strategies, the global priority queue and the incumbent."""

    def __init__(self, strategies: Sequence[Strategy], hosts: Sequence[int] = ()) -> None:
        self.now = 0.0
        #: Whether there has been a `Tick`. The cores that were there before count from the time 0.
        self.has_started = False
        #: When the time limit will end the run.
        self.deadline = inf
        self.members = [Member(index, strategy) for index, strategy in enumerate(strategies)]
        self.cores = list[Core]()
        #: The cores that neither run a node nor are borrowed, by index.
        self.idle = dict[int, Core]()
        #: The cores of each host, less those that have left.
        self.host_sizes = Counter[int]()
        self.most_cores = 0
        self.queue = GlobalQueue(len(strategies))
        #: Whether every solution is wanted, so that no part of the problem may be searched twice.
        self.listing = False
        #: The seconds of the longest earlier run, if the search goes on from a checkpoint.
        self.longest_run = 0.0
        self.optimising = False
        self.incumbent: Solution | None = None
        #: The bound that a checkpoint gave.
        self.earlier_bound = -inf
        self.solutions = self.nodes = self.failures = self.splits = 0
        #: Recent time from asking for a donation to having it.
        self.split_seconds = 0.001
        self.add_cores(hosts)

    def add_cores(self, hosts: Sequence[int]) -> None:
        for host in hosts:
            self.cores.append(
                core := Core(len(self.cores), host, joined_at=self.now if self.has_started else 0.0)
            )
            self.idle[core.index] = core
        self.host_sizes.update(hosts)
        self.most_cores = max(self.most_cores, self.core_count)
        # Hosts raise the bound together by taking the lowest first. One alone does best to go depth first.
        if len(self.host_sizes) > 1 and not self.queue.by_bound:
            self.queue.by_bound = True
            for member in self.members:
                self.queue.replace(member.index, list(self.queue.nodes(member.index)))

    def remove_core(self, core: Core) -> None:
        """It keeps its index, which no other core gets."""
        core.left_at = self.now
        self.idle.pop(core.index, None)
        self.host_sizes -= Counter([core.host])
        for other in self.cores:
            if core in other.borrowed:
                other.borrowed.remove(core)

    @property
    def bound(self) -> float:
        """No solution costs less."""
        return max(self.earlier_bound, max([member.bound for member in self.members]))

    @property
    def is_in_chain(self) -> bool:
        """Whether runs about as long have not ended the search, so that only what is saved is likely to."""
        return (self.now if self.deadline == inf else self.deadline) < CHAIN_FACTOR * self.longest_run

    @property
    def live(self) -> list[Member]:
        return [member for member in self.members if not member.dropped]

    def waits_for(self, member: Member, core: Core) -> bool:
        """Whether the strategy has a queued node that this core could run."""
        if not self.queue.count(member.index):
            return False
        if self.runs_on_each_host(member):
            return member.pinned.get(core.host, core) is core
        return member.pinned_core is None or member.pinned_core is core

    def runs_on_each_host(self, member: Member) -> bool:
        return member.strategy.kind is Kind.THREADED and not self.listing

    @property
    def core_count(self) -> int:
        return self.host_sizes.total()

    def open_nodes(self, member: Member) -> Iterator[Node]:
        """With the closed and the abandoned ones, these partition the strategy's tree."""
        yield from self.queue.nodes(member.index)
        yield from (core.node for core in member.running.values() if core.node is not None)

    def least_bound(self, member: Member) -> float | None:
        """The bound on the whole problem that follows from those of the strategy's open nodes."""
        bounds = [node.bound for node in (*self.open_nodes(member), *member.abandoned)]
        best = inf if self.incumbent is None or self.incumbent.cost is None else self.incumbent.cost
        return min(*bounds, best) if bounds else None

    def share_left(self, member: Member) -> float:
        running = sum(core.share for core in member.running.values())
        return running + sum(node.share() for node in self.queue.nodes(member.index))

    def can_donate(self, member: Member) -> list[Core]:
        """The strategy's cores that may be asked now."""
        if not member.strategy.splits:
            return []
        now = self.now
        return [
            c for c in member.running.values() if c.asked is None and c.ask_after <= now and not c.pausing
        ]

    def idle_percent(self, now: float, count_unreported: bool = True) -> float:
        unreported = sum((now - c.heard) * (1 + len(c.borrowed)) for c in self.cores if c.node is not None)
        busy = unreported * count_unreported + sum(core.busy_seconds for core in self.cores)
        present = sum(min(now, core.left_at) - core.joined_at for core in self.cores)
        return min(100.0, max(0.0, 100 - 100 * busy / present)) if present > 0 else 0.0
