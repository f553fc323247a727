import io

import pytest

from bobpy.report.status import LiveStatus, PlainStatus, attach_status
from bobpy.search.node import Decision, Node
from tests.support.scripted_runs import Script

ERASE = "\x1b[2K"
QUARTER = Node(0, (Decision(0, "==", 1, 0.25),))


@pytest.fixture(autouse=True)
def terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")


class Watched:
    def __init__(self, kind, strategies=("a", "b"), **options):
        self.stream, self.now = io.StringIO(), 0.0
        self.script = Script(kind(self.stream, int, clock=lambda: self.now, **options), strategies)

    def line_at(self, now, **report):
        """What the last line of a terminal shows."""
        self.now = now
        self.script.report(now, 0, 0, **report)
        return self.stream.getvalue().split(ERASE)[-1].removeprefix("\x1b[?25l\x1b[?25h")


def test_the_live_line_comes_late_and_goes_at_the_end():
    run = Watched(LiveStatus)
    assert run.line_at(0.4, nodes=1000) == ""
    assert (
        run.line_at(1, nodes=500, remaining=QUARTER) == "1.0 s | 1.5k nodes/s | ~75.0% done | cores: a 1, b 1"
    )
    run.script.finish(1)
    assert run.stream.getvalue().endswith(ERASE)


@pytest.mark.parametrize("output", [{"cost": 7}, {"notes": ["careful"]}])
def test_it_makes_way_for_output(output):
    run = Watched(LiveStatus)
    assert run.line_at(1)
    assert run.line_at(1.01, **output) == ""
    run.script.scheduler.outbox.notes.clear()
    assert run.line_at(1.3) == ""
    assert run.line_at(2)


def test_it_stays_if_solutions_are_not_printed():
    assert "best 7" in Watched(LiveStatus, prints_solutions=False).line_at(1, cost=7)


def test_names_neither_overflow_nor_steer_the_terminal():
    line = Watched(LiveStatus, ["\x1b\n" + "探" * 100, "b"]).line_at(1)
    assert line.isprintable() and len(line) + line.count("探") in (79, 80)


def test_plain_lines_come_now_and_then():
    run = Watched(PlainStatus)
    for step in range(1000):
        run.line_at(step / 10, nodes=1, cost=3)
    run.script.finish(100)
    lines = run.stream.getvalue().splitlines()
    assert 10 < len(lines) < 30 and all(line.isprintable() for line in lines)
    assert lines[-1] == "bobpy: ended after 0:01:40, 1k nodes, best 3"


@pytest.mark.parametrize(
    ("terminal", "verbose", "kinds"),
    [(True, False, [LiveStatus]), (False, True, [PlainStatus]), (False, False, [])],
)
def test_which_status(monkeypatch, terminal, verbose, kinds):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr", type("Stream", (), {"isatty": lambda _: terminal})())
    attach_status(observers := [], int, verbose)
    assert [type(observer) for observer in observers] == kinds
