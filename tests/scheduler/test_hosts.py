"""Who runs where, with workers that obey at once and never finish."""

from collections import Counter
from math import inf

import pytest

from bobpy.run.portfolio import resolve
from bobpy.scheduler.modes import MODES
from bobpy.scheduler.modes.forecast import TimeEstimate, outlook_of, seconds_to_come
from bobpy.scheduler.modes.shares import slots
from bobpy.scheduler.scheduler import Scheduler
from bobpy.search.engine import Solution
from bobpy.search.messages import Donate, Explore, Left, Pause, Prepare, Report, Tick
from bobpy.search.node import Decision, Node
from bobpy.search.standings import KINDS, Duel, leader

DEFAULT = "model,cpsat,cpsat-tree,lns"


class Cluster:
    def __init__(self, strategies, sizes, mode="auto", task="optimise", resumed=False):
        hosts = [host for host, size in enumerate(sizes) for _ in range(size)]
        self.scheduler = Scheduler(resolve(strategies), hosts, MODES[mode](), task)
        self.state, self.now, self.runs = self.scheduler.state, 0.0, []
        self.state.longest_run = 60 * resumed

    def tell(self, event):
        for worker, command in self.scheduler.handle(event, self.now):
            node = self.state.cores[worker].node
            if isinstance(command, Explore):
                self.runs.append((self.state.members[command.node.strategy].strategy.name, worker, command))
            elif isinstance(command, Pause) and node:
                self.tell(Report(worker, "paused", remaining=node))
            elif isinstance(command, Donate) and node:
                cut = node._replace(
                    path=(*node.path, Decision(len(node.path), "<=", 0)), open=(len(node.path),)
                )
                self.tell(Report(worker, remaining=cut.split()[0], donated=cut.split()[1]))

    def run(self, seconds):
        for _ in range(round(seconds * 100)):
            self.tell(Tick())
            self.now += 0.01
            for core in self.state.cores:
                if core.node is not None:
                    self.tell(Report(core.index, remaining=core.node, seconds=0.01))
        return self

    def threads(self, name):
        """By host."""
        (member,) = (member for member in self.state.members if member.strategy.name == name)
        return Counter(c.host for core in member.running.values() for c in (core, *core.borrowed))


@pytest.mark.parametrize("mode", ["auto", "dynamic", "adaptive"])
@pytest.mark.parametrize("name", ["cpsat", "cpsat-tree"])
def test_alone_it_takes_each_host_whole_whatever_its_size(name, mode):
    assert Cluster(name, [4, 16, 1], mode).run(1).threads(name) == {0: 4, 1: 16, 2: 1}


def test_a_listing_runs_only_one_copy():
    assert Cluster("cpsat", [2, 2], task="count").run(1).threads("cpsat") == {0: 2}


@pytest.mark.parametrize(("hosts", "copies"), [(2, 1), (4, 2), (8, 4), (16, 6)])
def test_by_default_the_largest_host_keeps_the_whole_problem_and_subtrees_have_others(hosts, copies):
    cluster = Cluster(DEFAULT, [8] * (hosts - 1) + [32]).run(0.2)
    whole = cluster.threads("cpsat")
    assert whole.pop(hosts - 1) == 32 and whole == dict.fromkeys(range(copies - 1), 7)
    assert cluster.threads("cpsat-tree").total() >= 5 * (hosts - copies) and not cluster.state.idle
    started = [command.place.copy for name, _, command in cluster.runs if name == "cpsat"]
    assert started == list(range(copies))  # Each once, and each differently.


@pytest.mark.parametrize(("cores", "threads"), [(2, 1), (4, 3), (16, 14)])
def test_on_one_host_cpsat_starts_at_once_and_subtrees_that_never_close_are_only_sampled(cores, threads):
    cluster = Cluster(DEFAULT, [cores]).run(0.01)
    assert cluster.threads("cpsat") == cluster.run(0.1).threads("cpsat") == {0: threads}
    assert Counter(name for name, *_ in cluster.runs if "cpsat" in name) == {"cpsat": 1}
    whole, subtrees = cluster.run(20).state.members[1:3]
    assert whole.seconds > 0.9 * 20 * threads and subtrees.seconds > 0.4 * cores


@pytest.mark.parametrize(("cores", "resumed", "leader"), [(1, False, 1), (2, True, 2)])
def test_who_has_most_of_a_small_host(cores, resumed, leader):
    members = Cluster(DEFAULT, [cores], resumed=resumed).run(5).state.members
    assert members[leader].seconds > 3.5 and members[0].seconds > 0 and members[1].seconds > 0


def test_any_copy_can_end_the_search():
    cluster = Cluster("cpsat", [2, 2]).run(0.1)
    cluster.tell(Report(2, "closed"))
    assert cluster.scheduler.ending.complete


def test_the_least_bound_of_the_subtrees_is_the_runs():
    cluster = Cluster("cpsat-tree", [1, 1]).run(0.1)
    one, other = (core.node for core in cluster.state.cores)
    cluster.tell(Report(0, remaining=one._replace(bound=7), solutions=[Solution((), 20)]))
    assert cluster.state.bound == Node(0).bound
    cluster.tell(Report(1, remaining=other._replace(bound=5)))
    assert cluster.state.bound == 5
    cluster.tell(Report(1, "closed"))
    assert cluster.state.bound == 7


def test_a_dead_host_costs_only_its_own_subtree_and_the_whole_problem_moves():
    cluster = Cluster(DEFAULT, [2] * 8).run(1)
    assert 7 in cluster.threads("cpsat-tree")
    cluster.tell(Left([0, 1, 14, 15], "gone"))
    cluster.run(1)
    assert cluster.threads("cpsat")[1] == 2
    assert cluster.state.share_left(cluster.state.members[2]) == pytest.approx(1)


@pytest.mark.parametrize("tree_seconds", [1e9, 10, 1])
def test_more_hosts_never_give_cpsat_less_of_the_time(tree_seconds):
    """However soon a tree is forecast to finish."""
    before = {}
    for hosts in (2, 4, 8, 32):
        state = Cluster(DEFAULT, [8] * hosts).state
        tree, copies, subtrees, _ = state.members
        copies.seconds, estimates = 1, {tree: TimeEstimate(), subtrees: TimeEstimate()}
        estimates[tree].seconds_left = tree_seconds
        parts = {slot.host: part for slot, part in slots(state, outlook_of(state, estimates)).items()}
        assert parts[0] == 1 and all(parts[host] >= part for host, part in before.items())
        assert hosts == 2 or (parts[1] < 1) == (tree_seconds < 1e9)
        before = parts


@pytest.mark.parametrize(("hosts", "seats_by_forecast"), [(1, [1, 0.5, 0.05]), (8, [6, 4, 1])])
def test_cores_move_to_the_subtrees_as_far_as_their_forecast_justifies(hosts, seats_by_forecast):
    state = Cluster(DEFAULT, [8] * hosts).state
    tree, _, subtrees, _ = state.members
    state.now, subtrees.processor_seconds, spent = 10, 8 * hosts, 80 * hosts
    estimates = {tree: TimeEstimate(), subtrees: TimeEstimate()}
    for seconds_left, expected in zip((inf, 1.401 * spent, spent / 10), seats_by_forecast):
        estimates[subtrees].seconds_left = seconds_left
        assert sum(slots(state, outlook_of(state, estimates)).values()) == pytest.approx(
            expected, abs=1.01 if hosts > 1 else 0.01
        )


def test_a_paused_subtree_waits_for_the_worker_that_began_it():
    cluster = Cluster("cpsat-tree", [3], "dynamic").run(0.1)
    begun = [core.node for core in cluster.state.cores]
    for worker in (2, 0, 1):
        cluster.tell(Report(worker, remaining=begun[worker], donated=Node(0, (Decision(9, "<=", worker),))))
        cluster.tell(Report(worker, "paused", remaining=begun[worker]))
    assert [core.node for core in cluster.state.cores] == begun


def test_the_duels_start_afresh_when_the_incumbent_is_much_better():
    cluster = Cluster("cpsat-tree", [1]).run(0.1)
    member, duels = cluster.state.members[0], [Duel("lp", "core", 0.5)] * 3
    for cost, count in ((100, 1), (95, 4), (50, 1)):
        cluster.tell(Report(0, remaining=Node(0), duels=duels, solutions=[Solution((), cost)]))
        assert member.standings["core"].duels == count and leader(member.standings, KINDS) == "core"


def test_idle_cores_build_their_engines_while_the_first_subtrees_are_cut():
    scheduler = Scheduler(resolve("model"), [0] * 4, MODES["dynamic"](), "count")
    assert [worker for worker, order in scheduler.handle(Tick(), 0) if order == Prepare(0)] == [1, 2, 3]


def test_a_resumed_run_does_not_give_a_tree_up_for_its_time_limit():
    fresh, resumed = (Cluster(DEFAULT, [2], resumed=resumed).state for resumed in (False, True))
    fresh.deadline = resumed.deadline = 10
    assert (seconds_to_come(fresh), seconds_to_come(resumed)) == (20, inf)


@pytest.mark.parametrize(
    ("deadline", "now", "is_in_chain"), [(60, 0, True), (600, 0, False), (inf, 50, True), (inf, 130, False)]
)
def test_a_run_that_outlasts_those_before_it_is_no_longer_one_of_a_chain(deadline, now, is_in_chain):
    earlier, later = (Cluster(DEFAULT, [2]) for _ in range(2))
    earlier.state.now = 60
    later.scheduler.restore(earlier.scheduler.snapshot())
    later.state.deadline, later.state.now = deadline, now
    assert later.state.is_in_chain == is_in_chain
