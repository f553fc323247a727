import json
import re
from itertools import count, islice

import pytest
from ortools.sat.python import cp_model

import bobpy
from bobpy.cli import main
from bobpy.formats.solution import Answer
from tests.support.programs import require
from tests.support.rule_models import FORMS, NAMES, SIZE, VALUES, RuleModel
from tests.support.runs import INSTANCES

ROSTER = INSTANCES / "roster"
SHIFTS = """enum NURSE; int: days; array[NURSE, 1..days] of var 0..2: x; array[NURSE] of int: off;
constraint :: "off" forall(n in NURSE)(x[n, off[n]] = 0);
constraint :: "cover" forall(d in 1..days)(sum(n in NURSE)(x[n, d]) >= 2);
var int: cost = sum(x); solve minimize cost;
"""
WORDS = 'output [show(n) ++ ": " ++ join(" ", [show(x[n, d]) | d in 1..days]) ++ "\\n" | n in NURSE];'


@pytest.fixture
def command(capfd):
    def running(*words):
        return main(list(map(str, words))), *capfd.readouterr()

    return running


def models(form, how_many):
    if form == "minizinc":
        require("minizinc")
    drawn = (RuleModel(f"{form} {seed}", 4) for seed in count())
    for model in islice(drawn, how_many // 6 if form == "minizinc" else how_many):
        given = model.rng.sample(range(SIZE), model.rng.randint(2, SIZE))
        row = model.rng.choice((model.rng.random() < 0.3 and model.solutions()) or [None])
        yield model, {at: row[at] if row else model.rng.randint(0, len(VALUES)) for at in given}


@pytest.mark.parametrize("form", FORMS)
def test_any_initial_answer_leaves_the_optimum_as_it_is(form, tmp_path):
    fates = set()
    for model, given in models(form, 36 if form == "minizinc" else 18):
        initial = {NAMES[at]: value for at, value in given.items()}
        result = bobpy.solve(model.written(form, tmp_path), initial=initial, cores=2)
        best = min(map(model.cost, model.solutions()), default=None)
        assert (result.status, result.objective) == ("unsatisfiable" if best is None else "optimal", best)
        is_valid = any(all(row[at] == value for at, value in given.items()) for row in model.solutions())
        assert [("is valid," in note) for note in result.notes if "initial" in note] == [is_valid]
        fates.add(is_valid)
    assert fates == {True, False}


@pytest.mark.parametrize("form", FORMS)
def test_staying_close_changes_the_fewest_and_then_does_best(form, tmp_path):
    most = 0
    for model, given in models(form, 36):
        initial = {NAMES[at]: value for at, value in given.items()}
        result = bobpy.solve(model.written(form, tmp_path), initial=initial, stay_close=True, cores=2)
        ranks = [(sum(row[at] != v for at, v in given.items()), model.cost(row)) for row in model.solutions()]
        if not ranks:
            assert result.status == "unsatisfiable"
            continue
        assert (result.status, len(result.changes), result.objective) == ("optimal", *min(ranks))
        assert set(result.changes) == {
            (n, v, result.solution[n]) for n, v in initial.items() if result.solution[n] != v
        }
        most = max(most, len(result.changes))
    assert most >= 2


@pytest.mark.parametrize("kind", ["json", "text", "words", "checkpoint"])
def test_a_new_nurse_in_front_and_a_longer_horizon(kind, each_minizinc, command, tmp_path):
    (model := tmp_path / "m.mzn").write_text(SHIFTS + WORDS * (kind == "words"))
    (old := tmp_path / "old.dzn").write_text("NURSE = {Ann, Bo}; days = 2; off = [1, 2];")
    (new := tmp_path / "new.dzn").write_text("NURSE = {Cy, Ann, Bo}; days = 3; off = [3, 1, 2];")
    answer = tmp_path / "answer"
    if kind == "checkpoint":
        command("solve", model, old, "--checkpoint", answer)
        assert "--initial" in command("solve", model, new, "--resume", answer)[2]
    else:
        answer.write_text(command("solve", model, old, *["--json"] * (kind == "json"))[1])
    status, out, err = command("solve", model, new, "--initial", answer, "--stay-close", "--json")
    *_, solution, result = map(json.loads, out.splitlines())
    assert (status, result["status"], result["changes"]) == (0, "optimal", []) and "is valid" in err
    assert [row[:2] for row in solution["values"]["x"]] == [[0, 0], [0, 2], [2, 0]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y = 1;", "none of the variables"),
        ('{"y": 1}', "none of the variables"),
        ("x = ;", "line 1|:1"),
        ("", "no solution"),
    ],
)
def test_a_useless_file_is_refused_before_any_search(text, cause, command, tmp_path):
    (model := tmp_path / "m.fzn").write_text("var 0..9: x :: output_var; solve minimize x;")
    (answer := tmp_path / "answer").write_text(text)
    status, out, err = command("solve", model, "--initial", answer, "--trace", tmp_path / "trace")
    assert (status, out) == (2, "") and re.search(cause, err) and not (tmp_path / "trace").exists()


def test_the_ward_with_a_sick_nurse(command):
    require("minizinc")
    files = ROSTER / "roster.mzn", ROSTER / "ward_sick.dzn"
    status, out, err = command("solve", *files, "--initial", ROSTER / "roster.txt", "-n", 1)
    assert status == 0 and "x[N6, 5] cannot be Night" in err and re.search(r"N6\t....\.\.\.", out)


def test_the_ward_with_another_target(command):
    require("minizinc")
    files = ROSTER / "roster.mzn", ROSTER / "ward_target.dzn"
    status, out, err = command("solve", *files, "--initial", ROSTER / "roster.txt", "-n", 1)
    assert (status, err) == (0, "bobpy: the initial answer is valid, with the objective 71\n")
    assert out.startswith((ROSTER / "roster.txt").read_text().split("cost")[0] + "cost 71")
    assert "is wrong (the objective is 71)" in command("check", *files, ROSTER / "roster.txt")[1]


def test_the_ward_without_its_cost(command, tmp_path):
    require("minizinc")
    (answer := tmp_path / "edited").write_text((ROSTER / "roster.txt").read_text().split("cost")[0])
    verdict = command("check", ROSTER / "roster.mzn", ROSTER / "ward.dzn", answer)
    assert verdict == (0, "valid: 1 solution, objective 51\n", "")


def chain(lengths):
    model = cp_model.CpModel()
    starts = [model.new_int_var(0, 1000, f"s{at}") for at in range(len(lengths))]
    ends = [model.new_int_var(0, 1000, f"e{at}") for at in range(len(lengths))]
    tasks = [
        model.new_interval_var(*parts, f"task {at}") for at, parts in enumerate(zip(starts, lengths, ends))
    ]
    model.add_no_overlap(tasks)
    model.minimize(sum(ends))
    return model


def test_lns_mends_a_schedule_and_keeps_its_order():
    order = [3, 0, 5, 1, 4, 2]
    initial = {f"s{task}": 10 * place for place, task in enumerate(order)}
    options = {"initial": initial, "strategies": "lns", "cores": 1, "deterministic": True}
    with bobpy.solutions(chain([10, 10, 10, 25, 10, 10]), **options) as search:
        first = next(search)
    assert [first[f"s{task}"] for task in order] == [0, 25, 35, 45, 55, 65]


def test_cp_solver_takes_an_answer_that_no_longer_fits():
    solver = bobpy.CpSolver(initial={"s0": 0, "e0": 10, "s1": 10, "e1": 20}, cores=2)
    assert solver.solve(chain([15, 10])) == cp_model.OPTIMAL and solver.objective_value == 35


def test_check_names_an_interval_and_counts_the_rest(command, tmp_path):
    chain([10] * 7).export_to_file(str(model := tmp_path / "m.pb"))
    (answer := tmp_path / "answer").write_text(
        "".join(f"s{at} = {10 * at};\ne{at} = 0;\n" for at in range(7))
    )
    status, out, _ = command("check", model, answer)
    assert (
        status == 2
        and '\n  constraint 0: "task 0" on s0, e0\n' in out
        and re.search(r"and [23] more\n$", out)
    )


@pytest.mark.parametrize("form", ["flatzinc", "xcsp", "minizinc"])
def test_the_broken_constraints_are_just_those_that_are_false(form, tmp_path):
    from bobpy.run.diagnosis import diagnosis

    for model, _ in models(form, 36):
        row = dict(zip(NAMES, model.rng.choices(VALUES, k=SIZE)))
        broken = diagnosis(bobpy.load(model.written(form, tmp_path)), Answer(row))
        assert [s.position for s in broken] == [
            at for at, r in enumerate(model.rules) if not eval(r[0], dict(row))
        ]


def test_a_missing_answer_is_noticed_before_the_problem_is_read(command, tmp_path):
    status, _, err = command("solve", tmp_path / "no problem", "--initial", tmp_path / "no answer")
    assert status == 2 and "no answer: cannot read it" in err


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        ("x = [1, 1, 2]; y = 2;", r"breaks 1 constraint\n.*m.mzn:3: fine\(x\)$"),
        ("x = [1, 2, 1]; y = 1;", r"breaks 1 constraint\n.*m.mzn:4: .* for i = 2$"),
        ("x = [1, 2, 7]; y = 2;", r"x\[3\] cannot be 7$"),
    ],
)
def test_check_sees_into_globals_and_declarations(answer, verdict, command, tmp_path):
    require("minizinc")
    (model := tmp_path / "m.mzn").write_text(
        'include "globals.mzn"; array[1..3] of var 1..2: x; var 1..2: y;\n'
        "predicate fine(array[int] of var int: a) = regular(a, 2, 2, [|2, 0|0, 1|], 1, 1..2);\n"
        "constraint fine(x);\nconstraint forall(i in 1..3)(x[i] <= y);"
    )
    (path := tmp_path / "answer").write_text(answer)
    status, out, _ = command("check", model, path)
    assert status == 2 and re.search(verdict, out), out
