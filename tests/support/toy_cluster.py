"""Toy workers on complete binary trees, which drive the scheduler with no engine and no transport."""

import random
from collections import deque

from bobpy.scheduler.scheduler import Scheduler
from bobpy.search.messages import Died, Donate, Explore, Joined, Left, Pause, Report, Tick, Welcome
from bobpy.search.node import Decision, Node, Size
from bobpy.search.strategy import Strategy


def leaves(node, depth):
    """The leaves that a node covers, as numbers."""
    found, paths = [], [node.path, *((*node.path[:at], node.path[at].opposite()) for at in node.open)]
    for path in paths:
        prefix = sum(decision.value << depth - 1 - level for level, decision in enumerate(path))
        found += range(prefix, prefix + (1 << depth - len(path)))
    return found


class ToyCluster:
    def __init__(self, mode, depths, cores, seed=0, favoured=None):
        """Strategy s has a tree of 2 ** depths[s] leaves, and closes one at each step.

        The mode makes its first decisions here, before a test can change the state.
        """
        strategies = [Strategy(f"s{at}", favoured=at == favoured) for at in range(len(depths))]
        self.scheduler = Scheduler(strategies, [0] * cores, mode, "optimise")
        self.state, self.depths, self.rng, self.now = self.scheduler.state, depths, random.Random(seed), 0.0
        self.nodes, self.inboxes = [None] * cores, [deque() for _ in range(cores)]
        self.outboxes = [deque() for _ in range(cores)]
        #: For each worker, its deaths so far, and the `Welcome` that it is waiting for.
        self.deaths, self.awaited = [0] * cores, [None] * cores
        #: The subtrees that were sent to a worker which had died.
        self.crossed = 0
        #: The leaves that each strategy has closed, in reports that the scheduler has taken.
        self.closed = [[] for _ in depths]
        self.tell(Tick())

    def tell(self, event):
        for worker, command in self.scheduler.handle(event, self.now):
            if self.awaited[worker] is None:
                self.inboxes[worker].append(command)
            elif isinstance(command, Welcome) and command == self.awaited[worker]:
                self.awaited[worker] = None
            else:
                self.crossed += isinstance(command, Explore)

    def deliver(self, worker):
        event, strategy, closed = self.outboxes[worker].popleft()
        self.closed[strategy] += closed
        self.tell(event)

    def kill(self, worker):
        """It is replaced at once. Its latest reports may be lost, and the news follows the others."""
        outbox = self.outboxes[worker]
        self.nodes[worker] = None
        self.inboxes[worker].clear()
        while outbox and isinstance(outbox[-1][0], Report) and self.rng.random() < 0.7:
            outbox.pop()
        self.deaths[worker] += 1
        self.awaited[worker] = Welcome(self.deaths[worker])
        outbox.append((Died(worker, "was killed", False, self.deaths[worker]), 0, []))

    def leave(self, worker):
        """The coordinator drops its reports that are still on their way."""
        self.nodes[worker], self.inboxes[worker], self.outboxes[worker] = None, deque(), deque()
        self.tell(Left([worker], "gone"))

    def join(self):
        for per_worker, start in ((self.nodes, None), (self.deaths, 0), (self.awaited, None)):
            per_worker.append(start)
        self.inboxes.append(deque())
        self.outboxes.append(deque())
        self.tell(Joined([self.rng.randrange(3)]))

    def step(self, worker, seconds=0.001):
        """Obey one command, or else close one leaf."""
        command = self.inboxes[worker].popleft() if self.inboxes[worker] else None
        if isinstance(command, Explore):
            assert self.nodes[worker] is None
            self.nodes[worker] = command.node
        if (node := self.nodes[worker]) is None:
            return
        depth, report, closed = self.depths[node.strategy], Report(worker, seconds=seconds), []
        descent = range(len(node.path), depth)
        node = Node(
            node.strategy, (*node.path, *(Decision(at, "<=", 0) for at in descent)), (*node.open, *descent)
        )
        if isinstance(command, Pause):
            report.state = "paused"
        elif isinstance(command, Donate):
            report.declined = not node.open or 100 * (depth - node.open[0] - 1) / depth < command.alpha
            node, report.donated = (node, None) if report.declined else node.split()
        else:
            closed = leaves(node._replace(open=()), depth)
            *rest, at = node.open or (None,)
            node = (
                None
                if at is None
                else Node(node.strategy, (*node.path[:at], node.path[at].opposite()), tuple(rest))
            )
            report.state = "running" if node else "closed"
        if node and node.open:
            report.size = Size(100, 2 * (depth - node.open[0] - 1))
        report.remaining = node
        self.outboxes[worker].append((report, self.nodes[worker].strategy, closed))
        self.nodes[worker] = node if report.state == "running" else None

    def run_evenly(self, rounds):
        """Every worker takes one step in each millisecond."""
        for _ in range(rounds):
            self.now += 0.001
            self.tell(Tick())
            for worker in range(len(self.nodes)):
                self.step(worker)
                while self.outboxes[worker]:
                    self.deliver(worker)
        return self
