import json
import os
import pty
from dataclasses import replace
from itertools import count, islice

import pytest
from ortools.sat.python import cp_model

import bobpy
from bobpy.cli import main
from bobpy.run import explanation
from tests.support import brute
from tests.support.programs import require
from tests.support.random_models import random_problem
from tests.support.rule_models import FORMS, RuleModel
from tests.support.runs import INSTANCES, pigeons, start

ROSTER = INSTANCES / "roster"
#: Each subset of a MiniZinc model costs a flattening.
COUNTS = dict.fromkeys(FORMS, 100) | {"minizinc": int(os.environ.get("BOBPY_TEST_SEEDS", 6))}


def is_minimal(conflict, is_satisfiable):
    return not is_satisfiable(conflict) and all(is_satisfiable(conflict - {one}) for one in conflict)


@pytest.mark.parametrize("form", FORMS)
def test_an_explanation_conflicts_and_is_minimal(form, tmp_path):
    if form == "minizinc":
        require("minizinc")
    models = (RuleModel(f"{form} {seed}", 9) for seed in count())
    sizes = []
    for at, model in enumerate(islice((model for model in models if not model.solutions()), COUNTS[form])):
        found = bobpy.explain(model.written(form, tmp_path), cores=1 + (at % 10 == 0))
        conflict = {statement.position for statement in found.constraints}
        assert (found.status, found.minimal) == ("unsatisfiable", True)
        assert is_minimal(conflict, model.solutions), model.rules
        sizes.append(len(conflict))
    assert max(sizes) >= 3


def test_so_it_is_with_every_kind_of_constraint():
    problems = (random_problem(seed, with_globals=True) for seed in count())
    for problem in islice((p for p in problems if next(brute.assignments(p), None) is None), 100):

        def is_satisfiable(kept, problem=problem):
            part = replace(problem, constraints=[problem.constraints[at] for at in kept])
            return next(brute.assignments(part), None) is not None

        found = bobpy.explain(problem, cores=1)
        assert found.minimal and is_minimal({one.position for one in found.constraints}, is_satisfiable)


def test_subsets_that_need_the_whole_portfolio(monkeypatch, tmp_path):
    monkeypatch.setattr(explanation, "_GLANCE_SECONDS", -1)
    model = next(m for m in (RuleModel(seed, 7) for seed in count()) if not m.solutions())
    found = bobpy.explain(model.written("cp_model", tmp_path), cores=2)
    assert is_minimal({statement.position for statement in found.constraints}, model.solutions)


def test_the_ward_lacks_seniors_on_the_fourth_day(capfd):
    require("minizinc")
    assert main(["explain", str(ROSTER / "roster.mzn"), str(ROSTER / "ward_impossible.dzn"), "--json"]) == 0
    record = json.loads(capfd.readouterr().out)
    assert (record["status"], record["minimal"]) == ("unsatisfiable", True)
    assert [(one["name"], one["line"], one["indices"]) for one in record["constraints"]] == [
        *(("senior on every shift", 9, {"d": "4", "s": shift}) for shift in ("Early", "Late", "Night")),
        *(("leave", 10, {"n": nurse, "d": "4"}) for nurse in ("N1", "N2", "N3")),
    ]


def test_loops_globals_and_an_included_file(each_minizinc, tmp_path):
    (tmp_path / "more.mzn").write_text('\nconstraint :: "low" forall(t in T where t != C)(x[t] <= 1);')
    (path := tmp_path / "m.mzn").write_text(
        'include "alldifferent.mzn"; include "more.mzn";\n'
        "enum T = {A, B, C}; array[T] of var 1..3: x;\n"
        "constraint forall(t in T)(x[t] > 0); % constraint false;\n"
        "constraint alldifferent(x);"
    )
    found = bobpy.explain(path)
    assert {(os.path.basename(s.file), s.line, s.name, s.indices) for s in found.constraints} == {
        ("m.mzn", 4, None, ()),
        ("more.mzn", 2, "low", (("t", "A"),)),
        ("more.mzn", 2, "low", (("t", "B"),)),
    }


def test_names_and_else_positions_with_variables():
    ours = bobpy.Model()
    a, b = ours.integer("a", 0, 5), ours.integer("b", 0, 5)
    with ours.named("budget"):
        ours.add(a + b <= 4)
    ours.add(a != 1, a * b >= 5)
    assert str(bobpy.explain(ours)).split("\n  ")[1:] == [
        'constraint 0: "budget" on a, b',
        "constraint 2: condition on a, b",
    ]
    theirs = cp_model.CpModel()
    a, b = theirs.new_int_var(0, 1, "a"), theirs.new_int_var(0, 1, "b")
    tasks = [theirs.new_fixed_size_interval_var(start, 2, "") for start in (a, b)]
    theirs.add_no_overlap(tasks).with_name("one machine")
    assert str(bobpy.explain(theirs)) == 'This constraint cannot hold:\n  constraint 2: "one machine" on a, b'


def test_a_problem_that_has_a_solution(capfd):
    assert main(["explain", str(INSTANCES / "golomb-8.fzn")]) == 0
    assert capfd.readouterr().out == "The problem has a solution, so there is no conflict.\n"


def test_at_the_time_limit_the_conflict_so_far_is_given(monkeypatch, tmp_path):
    model = next(m for m in (RuleModel(seed, 12) for seed in count()) if not m.solutions(range(6)))
    verdicts = explanation.Explainer._verdicts

    def last_in_time(explainer, *arguments):
        yield from verdicts(explainer, *arguments)
        explainer._deadline = explainer._deadline if len(explainer._conflict) == 12 else 0

    monkeypatch.setattr(explanation.Explainer, "_verdicts", last_in_time)
    found = bobpy.explain(model.written("model", tmp_path), cores=1, time_limit=1000)
    assert len(found.constraints) < 12 and not found.minimal and "may not be minimal" in str(found)
    assert not model.solutions([statement.position for statement in found.constraints])


def test_an_undecided_problem_is_called_so(tmp_path):
    (path := tmp_path / "hard.fzn").write_text(pigeons(40))
    assert bobpy.explain(path, time_limit=0.01) == bobpy.Explanation("unknown")


@pytest.mark.parametrize("on_terminal", [True, False])
def test_only_a_terminal_is_told_of_the_command(on_terminal, tmp_path):
    (path := tmp_path / "none.fzn").write_text(pigeons(2))
    ours, theirs = pty.openpty() if on_terminal else os.pipe()
    start("solve", path, stdout=theirs, stderr=theirs).wait()
    text = os.read(ours, 10_000).decode()
    os.close(ours)
    os.close(theirs)
    assert "=====UNSATISFIABLE=====" in text and ("bobpy explain" in text) == on_terminal
