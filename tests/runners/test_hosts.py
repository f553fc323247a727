"""Hosts that join and leave, without MPI or Ray."""

import pickle

from bobpy.runners.coordinator import Coordinator
from bobpy.runners.hosts import Peer, Peers, Start
from bobpy.runners.ray.node import NodeHost
from bobpy.scheduler.modes import MODES
from bobpy.scheduler.scheduler import Scheduler
from bobpy.search.engine import Solution
from bobpy.search.messages import Crashed, Explore, Joined, Left, Pause, Report, Tick
from bobpy.search.node import Decision, Node
from bobpy.search.strategy import Strategy

REST = Node(0, (Decision(0, ">=", 1),))


class Scripted:
    def __init__(self, *arrivals):
        self.hosts, self.sent, self._arrivals, self._now = [], [], list(arrivals), 0.0

    def send(self, worker, command):
        self.sent.append((worker, command))

    def receive(self, timeout):
        self._now += 1
        return [self._arrivals.pop(0)]

    def now(self):
        return self._now

    def close(self):
        pass


def test_a_host_that_was_given_up_is_ignored_and_a_new_one_takes_what_it_had_left():
    transport = Scripted(
        Joined([0]),
        Report(0, remaining=REST, count=3),
        Left([0], "it has gone"),
        Report(0, "closed", count=4),
        Crashed(0, ValueError(), ""),
        Joined([1]),
        Report(1, "closed", count=4),
    )
    scheduler = Scheduler([Strategy("a")], [], MODES["dynamic"](), "count")
    list(Coordinator(transport, scheduler, lambda _: None, lambda: False).run())
    assert (scheduler.state.solutions, scheduler.ending.complete) == (7, True)
    assert [(worker, run.node) for worker, run in transport.sent] == [(0, Node(0)), (1, REST)]
    assert [note.text for note in scheduler.outbox.notes] == [
        "it has gone",
        "the search has no host, and waits for one until its time limit",
    ]


def test_a_new_host_gets_the_incumbent_and_only_its_own_time_counts():
    scheduler = Scheduler([Strategy("a"), Strategy("b")], [0], MODES["n-to-n"](), "optimise")
    scheduler.handle(Tick(), 0)
    scheduler.handle(Report(0, remaining=REST, solutions=[Solution((4,), 9)], seconds=10), 10)
    scheduler.handle(Joined([1]), 10)
    ((worker, run),) = scheduler.handle(Tick(), 10)
    assert isinstance(run, Explore) and (worker, run.incumbent.cost) == (1, 9)
    assert scheduler.state.idle_percent(12) == 0


def test_a_silent_host_leaves_and_joins_again_under_new_numbers():
    peers, orders = Peers(silence_limit=10, first_worker=1), []
    peer = Peer("b", 5, orders.append)
    assert peers.grow(peer, 2) == Joined([5, 5])
    assert [
        at
        for at in range(1, 30)
        if peers.silences(at) == [Left([1, 2], "b has been silent for 10 s; the search goes on without it")]
    ] == [11]
    peers.send(1, Pause())
    assert (peers.hear(peer), peers.hear(peer)) == ([Joined([5, 5])], [])
    assert orders == [Start(range(1, 3), True), Start(range(3, 5), True)]


def test_a_nodes_orders_are_obeyed_in_the_order_of_their_sending(monkeypatch):
    node, obeyed = NodeHost("n", b"", 0), []
    monkeypatch.setattr(node._host, "obey", obeyed.append)
    for number, orders in ((2, "d"), (1, "c"), (0, "ab"), (4, "f")):
        node.send(number, list(orders))
    assert pickle.loads(node.receive()) == [] and obeyed == list("abcd")
