import re
import subprocess
from fractions import Fraction
from itertools import product

import pytest

import bobpy
from bobpy.cli import main
from bobpy.formats.assignment import cells_of
from bobpy.formats.checkpoint import read_checkpoint
from bobpy.formats.flatzinc.parser import parse
from bobpy.formats.minizinc import installation
from bobpy.formats.minizinc.compiler import compile_model, with_rounded_floats
from bobpy.run.problem_instance import fingerprint
from tests.support.decimal_models import MiniZincModel, verdict
from tests.support.programs import require
from tests.support.runs import ROOT

INPUTS = ROOT / "tests" / "inputs"
EVERY = set(range(10))

#: Constraints on n in 0..9 and the values that they leave, also when MiniZinc calls bobpy.
RIGHT_ANYWHERE = [
    ("1000000.00 + 0.10 * n <= 1000000.30", {0, 1, 2, 3}),
    ("1000000000000.25 + 0.10 * n = 1000000000000.55", {3}),
    ("0.10 * n <= 1000000.30 - 1000000.00", {0, 1, 2, 3}),
    ("1.0e12 * n + 1.0e-20 * n <= 3.0e12", {0, 1, 2}),
    ("n / 3 = 2 / 3", {2}),
    ("n <= ceil(0.1 * 3 * 10)", {0, 1, 2, 3}),
    ("if 0.1 + 0.2 = 0.3 then n <= 1 else n = 2 endif", {0, 1}),
    ("0.1 * n >= 0.1 * 3", EVERY - {0, 1, 2}),
    ("n * sum([0.1, 0.2, 0.4]) / 3 = 0.7", {3}),
    ("73170.684 * n = 146341.368", {2}),  # MiniZinc prints the first as 73170.68399999999.
    ("0.1 * n != 0.1", EVERY - {1}),
    ("0.1 * n != 0.0", EVERY - {0}),
    ("0.1 * n >= 0.3 /\\ 0.1 * n != 0.3", EVERY - {0, 1, 2, 3}),
    ("1.0e15 * n >= 2.0e15 /\\ 1.0e15 * n != 2.0e15", EVERY - {0, 1, 2}),
    ("1.0e13 * n + 0.5 * n != 20000000000001.0", EVERY - {2}),
    ("let { var float: f; var float: g = [f, 9.0][1 + (n > 8)] } in g != 0.3 /\\ f = 0.1 * n", EVERY - {3}),
    ("[2.35, 4.1, 7.3][n] != 2.35", {2, 3}),
    ("[pow(1.1, 2.0), 4.1, 7.3][n] < 5.0", {1, 2}),  # Its least entry is the float next to 1.21.
    ("not (0.1 * n in 0.3..0.7)", {0, 1, 2, 8, 9}),
    ("let { var 0.0..0.3 union 0.7..0.8: f = 0.1 * n } in f != 0.7", {0, 1, 2, 3, 8}),
    ("let { var float: net } in net + 0.19 * net = 1.19 * n /\\ net <= 3.0", {0, 1, 2, 3}),
    ("2.1 / n = 0.7 \\/ n = 0", {0, 3}),
    ("(0.1 * n) ^ 2 <= 0.09", {0, 1, 2, 3}),
]
#: These need the exact arithmetic on constants that `bobpy solve` does.
RIGHT_WITH_SOLVE = [
    ("n * ((1.0e12 + 1.0e-20) - 1.0e12) = 3.0e-20", {3}),
    ("n / 3 + 1000000.0 <= 1000000.0 + 2 / 3", {0, 1, 2}),
    ("n / 7 = (1000000.0 + 2 / 7) - 1000000.0", {2}),
    ("1234.56 * pow(1.07, 30) * n = 3703.68 * product(year in 1..30)(1.07)", {3}),
    ("1.0e12 + 1.0e-20 > 1.0e12 /\\ n = 4", {4}),
    ('assert(sum(i in 1..300)(1 / 3) = 100.0, "no hundred", n = 5)', {5}),
    ("sqrt(2.0) * n <= sqrt(8.0) + 0.5", {0, 1, 2}),
]


@pytest.fixture
def model(tmp_path):
    require("minizinc")

    def write(text):
        (tmp_path / "m.mzn").write_text(text)
        return tmp_path / "m.mzn"

    return write


def all_in_one(rows):
    """One flattening for all: each constraint has a variable for each value, which takes that if it can."""
    items = [re.sub(r"\bn\b", f"n[{row}, k]", text) for row, (text, _) in enumerate(rows, 1)]
    return (
        f"array[1..{len(rows)}, 0..9] of var 0..9: n;\n"
        + "".join(f"constraint forall(k in 0..9)({item});\n" for item in items)
        + f"solve maximize sum(row in 1..{len(rows)}, k in 0..9)(n[row, k] = k);"
    )


def values_left(problem, rows):
    result = bobpy.solve(problem, cores=1, strategies="cpsat")
    assert result.status == "optimal"
    (table,) = result.solution.values()  # In FlatZinc, 2.10 gives it another name and one dimension.
    cells = cells_of(table)
    return {text: set(cells[10 * row : 10 * row + 10]) for row, (text, _) in enumerate(rows)}


@pytest.mark.parametrize(
    ("name", "solution", "objective"),
    [
        ("decimal_budget", {"n": 3}, 3),
        ("decimal_equation", {"x": 3, "y": 1}, None),
        ("decimal_tiny", {"n": 2}, 2),
        ("float_prices", {"take": [0, 2, 0, 1]}, 11.6),
    ],
)
def test_stored_models(name, solution, objective):
    require("minizinc")
    result = bobpy.solve(INPUTS / f"{name}.mzn", cores=1)
    assert (result.solution, result.objective) == (solution, objective)
    assert objective is None or (result.status, result.bound) == ("optimal", objective)


def test_numbers_mean_what_they_say(each_minizinc, model):
    rows = RIGHT_ANYWHERE + RIGHT_WITH_SOLVE
    assert values_left(model(all_in_one(rows)), rows) == dict(rows)


def test_the_library_alone_keeps_short_decimals_exact(each_minizinc, model, tmp_path):
    (tmp_path / "bobpy.msc").write_bytes(installation.configuration())
    path, flat = model(all_in_one(RIGHT_ANYWHERE)), tmp_path / "m.fzn"
    subprocess.run(["minizinc", "--solver", tmp_path / "bobpy.msc", "-c", "--fzn", flat, path], check=True)
    assert values_left(parse(flat.read_text()), RIGHT_ANYWHERE) == dict(RIGHT_ANYWHERE)


@pytest.mark.parametrize(
    ("constraint", "values"),
    [("0.1 * n < 0.30000000000000004", {0, 1, 2, 3}), ("0.10000000000000001 * n <= 0.3", {0, 1, 2})],
)
def test_a_long_literal_keeps_its_digits(constraint, values, model):
    path = model(f"var 0..9: n; constraint {constraint};")
    assert {solution["n"] for solution in bobpy.solutions(path, cores=1)} == values


def test_a_result_that_no_float_can_stand_for_has_its_line(each_minizinc, model):
    with pytest.raises(bobpy.InputError, match=r"m\.mzn:2: .*needs more digits"):
        bobpy.load(model("float: a = 1.0e12 + 1.0e-20;\nfloat: b = 1.0e12 + 2.0e-20;\nconstraint a < b;"))


def test_a_sum_that_no_integer_can_count_has_its_line(each_minizinc, model):
    with pytest.raises(bobpy.InputError, match=r"m\.mzn:2: .*too many digits"):
        bobpy.load(model("var 0..9: n; var 0..9: k;\nconstraint max(1.0e12 * n, 1.0e-20 * k) > 1.0;"))


@pytest.mark.parametrize("seed", range(30))
def test_random_models_agree_with_fractions(seed, tmp_path):
    require("minizinc")
    ordinary = seed % 2 == 0
    allowed = ["right"] if ordinary else ["right", "refused"]
    assert verdict(MiniZincModel(seed, ordinary).case(), tmp_path) in allowed


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        ("solve maximize 1.0e12 * n + 1.0e-20 * k;", "too many digits"),
        ("constraint 0.1 * n <= 0.10000000000000000001 * k;", "needs more digits"),
        ("constraint 0.3 * n <= 0.30000000000000004 * k;", "needs more digits"),
        ("array[1..2] of var 0.0..1.0: share; solve maximize share[1];", "'share' is a float variable"),
        ("constraint sin(0.1 * n) > 0.5;", "float_sin has no exact result"),
        ("constraint 0.1 / (1 + 1000 * n) > 0.01;", "too many values"),
    ],
)
def test_a_refusal_names_the_models_line(item, cause, model):
    with pytest.raises(bobpy.InputError, match=rf"m\.mzn:3: .*{cause}"):
        bobpy.load(model(f"var 0..9: n;\nvar 0..9: k;\n{item}\n"))


def test_a_tiny_objective_counts_beside_a_large_fixed_cost(model):
    result = bobpy.solve(
        model("var 0..9: n; constraint n != 9; solve maximize 1.0e12 + 1.0e-20 * n;"), cores=1
    )
    assert (result.status, result.solution, result.objective) == ("optimal", {"n": 8}, 1e12)


def test_discounted_values_need_no_rounding_by_the_user(model):
    costs, gains = (
        [30, 45, 20, 60, 25, 35],
        ["5100.50", "7350.25", "3999.99", "12000.10", "5400.75", "8800.00"],
    )
    text = f"""array[1..6] of int: cost = {costs}; array[1..6] of float: gain = [{", ".join(gains)}];
        array[1..6] of var 0..1: take; constraint sum(i in 1..6)(cost[i] * take[i]) <= 110;
        var float: value :: add_to_output = sum(i in 1..6)(gain[i] / pow(1.07, 3 * i) * take[i]);
        solve maximize value;"""
    best = max(
        sum(Fraction(gain) / Fraction(107, 100) ** (3 * i + 3) * take[i] for i, gain in enumerate(gains))
        for take in product([0, 1], repeat=6)
        if sum(cost * taken for cost, taken in zip(costs, take)) <= 110
    )
    result = bobpy.solve(model(text), cores=1)
    assert result.status == "optimal"
    assert [result.objective, result.solution["value"]] == pytest.approx([float(best)] * 2, rel=1e-14)


def test_the_output_item_may_call_a_function_that_sums_floats(model, capfd):
    path = model(
        "var 2..2: n; function var float: mean(array[int] of var float: x) = sum(x) / length(x);"
        'output ["\\(mean([0.5 * n, 2.0]))"];'
    )
    assert main(["solve", "-p", "1", str(path)]) == 0
    assert capfd.readouterr().out.startswith("1.5\n")


def test_the_models_own_trace_is_shown_once(model, capsys):
    bobpy.load(model('var 0..9: n; constraint trace("said\\n", n / 7 <= 1 / 7 + 1000.0 - 1000.0);'))
    assert capsys.readouterr().err == "said\n"


def test_the_problem_of_a_stored_checkpoint_is_found_if_rounding_did_not_change_it():
    require("minizinc")
    saved = read_checkpoint(ROOT / "tests" / "api" / "stored" / "decimal-menus-listing-v2.ckpt")
    assert fingerprint(with_rounded_floats(compile_model(INPUTS / "decimal_menus.mzn"))) == saved.fingerprint


@pytest.mark.parametrize(
    "constraint",
    [
        "n <= ceil(0.1 * 3 * 10)",
        "1000000000000.0 + 0.1 * n <= 1000000000000.7",
        "[2.35, 4.1, 7.3][n] != 2.35",
    ],
)
def test_a_problem_that_rounding_changes_is_not_offered_to_a_checkpoint(constraint, model):
    problem = compile_model(model(f"var 0..9: n; constraint {constraint};"))
    assert with_rounded_floats(problem) is problem
