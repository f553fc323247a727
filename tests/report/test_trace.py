import json
import os
import random

import pytest

import bobpy
from bobpy.cli import main
from bobpy.engines import strategy_on
from bobpy.errors import InputError
from bobpy.report.lanes import Lanes
from bobpy.report.page import page
from bobpy.report.panels import held_cores, totals
from bobpy.report.reader import read_trace
from bobpy.report.searches import read_searches
from bobpy.report.trace import Header, TraceWriter
from bobpy.scheduler.modes import MODES
from bobpy.scheduler.scheduler import Scheduler
from bobpy.scheduler.state import State
from bobpy.search.messages import Explore, Report
from bobpy.search.node import Node
from bobpy.search.strategy import Strategy
from tests.support.runs import INSTANCES
from tests.support.scripted_runs import Script, write_example


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trace.json"


def writer(path):
    return TraceWriter(path, Header("model.fzn", "dynamic"), int, lambda bound: None)


def test_a_trace_tells_what_happened(path):
    trace = read_trace(write_example(path))
    assert (trace.outcome, trace.winner, trace.seconds, trace.deaths) == ("finished", 0, 4, [(3, 1)])
    assert list(totals(trace, "seconds", "core")) == [3.5, 4]
    assert list(totals(trace, "nodes", "strategy")) == [30, 7]
    assert trace.solutions == [(1, 3, 0), (2, 5, 1)]
    assert held_cores(trace, 4)[1].tolist() == [[0.5, 1, 1, 1], [1, 1, 1, 1]]


def test_it_is_json_with_the_fields_of_trace_events(path):
    assert all(
        {"ph", "name", "pid", "tid", "ts"} <= set(e) for e in json.loads(write_example(path).read_text())
    )


def test_one_long_node_is_on_disk_as_it_goes_and_takes_little_room(path):
    script = Script(writer(path), ["a"], cores=1)
    for second in range(1, 20_000):
        script.send(second)
    trace = read_trace(path)
    assert (trace.outcome, trace.idle_percent) == ("cut off", pytest.approx(0, abs=1e-6))
    assert trace.seconds > 0.98 * 20_000
    assert path.stat().st_size < 100_000
    script.finish(20_000)


def test_borrowed_cores_compute(path):
    script = Script(writer(path), [strategy_on("cpsat")], cores=3)
    script.report(2, 0, 2, "closed", nodes=5)
    script.finish(2)
    assert list(totals(read_trace(path), "seconds", "core")) == [2, 2, 2]
    assert read_trace(path).nodes == 5


def test_a_deterministic_worker_waits_for_the_one_before_it(path):
    script = Script(writer(path), deterministic=True)
    script.report(1, 1, 1)
    script.report(3, 0, 3)
    script.report(4, 1, 1)
    script.send(5)
    script.report(6, 0, 3, "closed")
    script.finish(6)
    assert list(totals(read_trace(path), "seconds", "core")) == [6, 2]


def test_many_short_nodes_are_merged_with_their_totals():
    dice, lanes, state, now, expected = random.Random(1), Lanes(), State([], [0]), 0.0, [0.0] * 3
    lanes.add(1)
    for _ in range(1000):
        strategy, seconds = dice.randrange(3), dice.random()
        lanes.obey([(0, Explore(Node(strategy)))], state, now)
        now += seconds + dice.random()
        lanes.hear(Report(0, "closed", nodes=2, seconds=seconds, donated=Node(0)), now)
        expected[strategy] += seconds
    spans = list(lanes.take(now))
    assert [s.seconds for s in sorted(spans, key=lambda s: s.strategy)] == pytest.approx(expected)
    assert (sum(s.nodes for s in spans), sum(s.splits for s in spans)) == (2000, 1000)
    assert all(s.start + s.seconds <= end for s, end in zip(spans, [*(s.start for s in spans[1:]), now]))


def test_a_flood_of_solutions_keeps_the_best(path):
    script = Script(writer(path))
    for step in range(1, 1000):
        script.report(step / 1e5, 0, 1e-5, cost=-step)
    script.finish(0.01)
    found = read_trace(path).solutions
    assert len(found) <= 32 and found[-1].objective == -999


def test_a_run_that_never_starts(path):
    scheduler, trace = Scheduler([Strategy("a")], [], MODES["dynamic"](), "decide"), writer(path)
    trace.finish(scheduler, 0.0)
    trace.end(scheduler, "unknown", None, None, 0.0)
    assert (read_trace(path).cores, read_trace(path).outcome) == (0, "stopped")


def test_bad_paths_are_refused_at_once(path):
    with pytest.raises(InputError, match="cannot write it"):
        writer(path / "below")


def test_a_write_that_fails_later_costs_only_the_trace(path):
    os.mkfifo(path)
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    script = Script(writer(path))
    os.close(reader)
    script.send(1)
    script.report(2, 0, 2, "closed")
    script.finish(2)
    assert script.scheduler.ending.complete
    assert [note.text for note in script.scheduler.outbox.notes] == [
        f"{path}: the trace stops here: Broken pipe"
    ]


@pytest.mark.parametrize("flags", [[], ["--runner", "thread"], ["--deterministic"]])
def test_a_real_trace_agrees_with_the_statistics(path, capfd, flags):
    model = path.with_name("free.fzn")
    model.write_text("".join(f"var 1..5: x{i} :: output_var;\n" for i in range(6)) + "solve satisfy;")
    assert main(["solve", str(model), "--count", "--json", "-p", "2", "--trace", str(path), *flags]) == 0
    numbers, trace = json.loads(capfd.readouterr().out)["statistics"], read_trace(path)
    assert (trace.nodes, trace.splits) == (numbers["nodes"], numbers["splits"])
    assert totals(trace, "solutions", "core").sum() == 5**6


def test_a_late_report_leaves_no_gap_in_a_node(path):
    script = Script(writer(path), ["a"], cores=1)
    script.report(1, 0, 1)
    script.report(3, 0, 1)
    script.report(4, 0, 2, "closed")
    script.finish(4)
    assert held_cores(read_trace(path), 4)[1].tolist() == [[1, 1, 1, 1]]


def test_starting_up_is_waiting(path):
    script = Script(writer(path), ["a"], cores=1)
    script.send(0.25)
    script.report(1, 0, 0.5, "closed")
    script.finish(1)
    assert held_cores(read_trace(path), 2)[1].tolist() == [[0, 1]]


def test_the_runs_of_a_resumed_search_make_one_curve(path, tmp_path):
    files = {"checkpoint": f"{tmp_path}/saved/", "trace": path}
    ruler = INSTANCES / "golomb-8.fzn"
    first = bobpy.solve(
        ruler, strategies="model", cores=1, progress=lambda r: r.count > 0, deterministic=True, **files
    )
    last = bobpy.solve(ruler, strategies="first-fail,model", cores=2, **files)
    assert (first.status, last.status) == ("satisfied", "optimal")
    (whole,) = read_searches([path, f"{path}.1"])
    curve = [found.objective for found in whole.solutions]
    assert first.objective in curve and curve == sorted(set(curve), reverse=True) and curve[-1] == 34
    assert whole.strategies[whole.solutions[0].strategy] == "model"
    assert (whole.status, whole.gap, list(whole.runs)) == ("optimal", 0, [1, 2])
    assert whole.seconds == pytest.approx(first.statistics.solve_time + last.statistics.solve_time, abs=1e-3)
    assert len(read_searches([path, path])) == 2


def test_the_report_leads_with_the_answer_and_has_the_idle_share_of_the_statistics(path):
    result = bobpy.solve(INSTANCES / "golomb-8.fzn", cores=2, trace=path)
    text, idle = page([read_trace(path)]).decode(), f"{result.statistics.idle_percent:.2f}%"
    marks = (
        "<td>optimal</td><td>34</td><td>34</td><td>0.00%</td>",
        "The objective and the bound over time",
        f"{result.statistics.winner} proved it optimal",
        f"<td>{idle}</td>",
    )
    assert (places := list(map(text.index, marks))) == sorted(places)
    assert f"{idle} idle" in bobpy.plot(path).get_suptitle()
