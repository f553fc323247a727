"""Propagations that would go on for hours."""

import pytest

import bobpy
from bobpy.engines.dfs import root
from bobpy.engines.dfs.engine import DfsEngine
from bobpy.formats.flatzinc.parser import parse
from bobpy.model.simplify import flatten
from bobpy.run.portfolio import BUILT_IN
from bobpy.search.engine import Job
from bobpy.search.node import Decision, Node
from tests.support import links
from tests.support.runs import run


def creeping(width, at_the_root=False):
    """With k = 2, x < y and y < x. `at_the_root` forces k = 2, in a way that the simplifier does not see."""
    forcing = "constraint int_le(k, at_most_2); constraint int_le(at_least_2, k);" * at_the_root
    return f"""
        var 1..3: k :: output_var; var 1..3: n :: output_var; var 1..2: at_most_2; var 2..3: at_least_2;
        var bool: b; var bool: c; var bool: d; var 0..{width}: x; var 0..{width}: y;
        constraint int_lt_reif(x, y, b); constraint int_lt_reif(y, x, c); constraint int_eq_reif(k, 2, d);
        constraint bool_clause([b], [d]); constraint bool_clause([c], [d]); {forcing}
        solve :: int_search([k, n], input_order, indomain_min, complete) satisfy;
    """


@pytest.fixture
def impatient(monkeypatch):
    for name in ("PATIENCE", "SHORT_PATIENCE"):
        monkeypatch.setattr(root, name, 0.003)
    monkeypatch.setattr(root, "FIRST_OVERTIME", 0.004)


@pytest.mark.parametrize("name", ["model", "impact", "max"])
def test_a_propagation_that_was_cut_short_loses_and_repeats_nothing(impatient, monkeypatch, name):
    trips, must_trip = [], root.Watchdog._must_trip
    monkeypatch.setattr(root.Watchdog, "_must_trip", lambda dog: trips.append(must_trip(dog)) or trips[-1])
    found = links.enumerated(parse(creeping(400_000)), BUILT_IN[name], pause_rate=0.9)
    assert found == {(k, n) for k in (1, 3) for n in (1, 2, 3)} and any(trips)


def test_a_subtree_that_cannot_be_measured_or_repaired_is_not_called_empty(impatient):
    flat = flatten(parse(creeping(10**15)))
    engine, k = DfsEngine(Job(flat, "decide", (BUILT_IN["model"],))), flat.shown[0]
    try:
        assert engine.measure(Node(0, (Decision(k, "==", 2),))) is not None
        assert engine.repair({k: 2}, None, 100, BUILT_IN["model"]) == (None, False)
        assert any(engine.repair({k: 3}, None, 100, BUILT_IN["model"])[0] for _ in range(20))
    finally:
        engine.close()


@pytest.mark.parametrize("flags", [(), ("--runner", "thread"), ("--mode", "dynamic")])
def test_a_stuck_tree_on_the_only_core_lets_cpsat_run(flags):
    done = run("solve", "-", "-p", 1, *flags, input=creeping(10**12, at_the_root=True))
    assert done.stdout == "=====UNSATISFIABLE=====\n"


@pytest.mark.parametrize("runner", ["process", "thread"])
def test_a_time_limit_ends_a_stuck_run(runner):
    result = bobpy.count(parse(creeping(10**15)), runner=runner, cores=1, time_limit=0.3)
    assert result.status in ("unknown", "satisfied")
