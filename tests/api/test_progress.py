"""The bound, the gap, the progress callback, and what a notebook shows."""

import json
import re

import pytest

import bobpy
from tests.support import runs

RULER = runs.INSTANCES / "golomb-10.fzn"


@pytest.mark.parametrize(("gap", "most"), [("90%", 0.9), (" 85 %", 0.85), (70, 1)])
def test_a_gap_ends_the_run_without_a_claim(gap, most):
    result = bobpy.solve(RULER, gap=gap, strategies="model", cores=1)
    assert result.status == "satisfied" and result.bound <= 55 < result.objective
    assert 0 < result.gap == (result.objective - result.bound) / result.objective <= most


def test_the_command_line_shows_the_bound_and_the_gap():
    done = runs.run("solve", RULER, "--gap", "90%", "--json", "-v", "--strategies", "model")
    record = json.loads(done.stdout.splitlines()[-1])
    assert record["status"] == "satisfied" and 0 < record["statistics"]["gap"] <= 0.9
    assert re.search(r"best \d+, bound \d+, gap \d+\.\d%", done.stderr)


@pytest.mark.parametrize("gap", ["x", "-1%", -1, "nan", True, "%", [1]])
def test_a_bad_gap_is_refused(gap):
    with pytest.raises(bobpy.InputError, match="percentage such as"):
        bobpy.solve(RULER, gap=gap)


def test_a_bound_within_a_range_of_our_own_ends_nothing(tmp_path):
    (tmp_path / "m.fzn").write_text("var int: x :: output_var; solve minimize x;")
    result = bobpy.solve(tmp_path / "m.fzn", gap="50%", cores=1)
    assert (result.status, result.bound, result.gap) == ("satisfied", None, None)


def test_progress_sees_each_better_solution_and_can_stop_the_run():
    seen = []
    result = bobpy.solve(runs.INSTANCES / "golomb-8.fzn", progress=seen.append, cores=2)
    assert (seen[-1].status, seen[-1].objective, seen[-1].gap) == ("optimal", result.objective, 0)
    assert all(r.solution["marks"][-1] == r.objective for r in seen if r.count)
    assert bobpy.solve(RULER, progress=lambda r: r.count > 0, strategies="model").status == "satisfied"


def test_a_notebook_gets_a_table_and_a_figure(tmp_path):
    model = bobpy.Model()
    model.maximize(model.integer("<script>", 0, 3))
    table = bobpy.solve(model, trace=tmp_path / "t.json")._repr_html_()
    assert "<th>gap</th><td>0.00%</td>" in table and "&lt;script&gt;" in table
    figure = bobpy.plot(tmp_path / "t.json")
    assert figure.axes and figure._repr_png_().startswith(b"\x89PNG")
