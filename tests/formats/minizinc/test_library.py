"""bobpy's library and engines against the standard library's decompositions, solved by Gecode."""

import contextlib
import json
import os
import subprocess
from functools import partial

import pytest

from bobpy.errors import InputError
from bobpy.formats.minizinc.compiler import compile_model
from bobpy.model.checker import violation
from bobpy.model.domain import Domain
from bobpy.model.globals import GLOBALS
from tests.support.listing import ENGINES, listed
from tests.support.programs import require
from tests.support.random_globals import random_global, solutions_by_meaning

CASES = int(os.environ.get("BOBPY_TEST_SEEDS", 30)) // 15

#: (the global whose random arguments are used, MiniZinc's file, a call on those arguments)
FORMS = [
    ("all_different", "all_different", "all_different({0})"),
    ("all_different_except_0", "alldifferent_except_0", "alldifferent_except_0({0})"),
    ("all_different_except_0", "alldifferent_except", "alldifferent_except({0}, {{1}})"),
    ("all_different_except_0", "alldifferent_except", "alldifferent_except({0}, {{-1, 2}})"),
    ("table", "table", "table({0}, rows({1}, length({0})))"),
    ("table", "table", "table([v > 0 | v in {0}], rows([c > 0 | c in {1}], length({0})))"),
    ("regular", "regular", "regular({0}, {1}, {2}, rows({3}, {2}), {4}, {5})"),
    ("regular", "regular", "regular({0}, {1}, 0..{2} - 1, array2d(1..{1}, 0..{2} - 1, {3}), {4}, {5})"),
    ("circuit", "circuit", "circuit(from({1}, {0}))"),
    ("subcircuit", "subcircuit", "subcircuit(from({1}, {0}))"),
    ("cumulative", "cumulative", "cumulative({0}, {1}, {2}, {3})"),
    ("cumulative", "cumulative_opt", "cumulative(optional({0}), {1}, {2}, {3})"),
    ("disjunctive", "disjunctive", "disjunctive({0}, {1})"),
    ("disjunctive", "disjunctive_opt", "disjunctive(optional({0}), {1})"),
    ("disjunctive", "disjunctive_strict", "disjunctive_strict({0}, {1})"),
    ("disjunctive", "disjunctive_strict_opt", "disjunctive_strict(optional({0}), {1})"),
    ("diffn", "diffn", "diffn({0}, {1}, {2}, {3})"),
    ("diffn", "diffn_nonstrict", "diffn_nonstrict({0}, {1}, {2}, {3})"),
    ("inverse", "inverse", "inverse(from({1}, {0}), from({3}, {2}))"),
    ("count", "count", "count({0}, {1}, {2})"),
    ("global_cardinality", "global_cardinality", "global_cardinality({0}, {1}, {2})"),
    ("global_cardinality", "global_cardinality_closed", "global_cardinality_closed({0}, {1}, {2})"),
    (
        "global_cardinality",
        "global_cardinality",
        "global_cardinality({0}, {1}, [lb(c) | c in {2}], [ub(c) - 1 | c in {2}])",
    ),
    ("bin_packing_load", "bin_packing_load", "bin_packing_load(from({3}, {0}), {1}, {2})"),
    ("bin_packing_load", "bin_packing_capa", "bin_packing_capa(fix(from({3}, [3 | c in {0}])), {1}, {2})"),
    ("bin_packing_load", "bin_packing", "bin_packing(3, {1}, {2})"),
    ("lex_less", "lex_less", "lex_less({0}, {1})"),
    ("lex_less", "lex_less", "lex_less([v > 0 | v in {0}], [v > 0 | v in {1}])"),
    ("lex_less", "lex_lesseq", "lex_lesseq({0}, {1})"),
    ("lex_less", "lex_lesseq", "lex_lesseq([v > 0 | v in {0}], [v > 0 | v in {1}])"),
    ("count", "maximum", "maximum({1}, {0})"),
    ("count", "minimum", "minimum({1}, {0})"),
]
#: The standard library reifies these.
REIFIED = {"all_different", "cumulative", "diffn", "count", "global_cardinality", "bin_packing", "lex_less"}

HELPERS = """
function array[int] of var int: from(int: k, array[int] of var int: x) = array1d(k..k + length(x) - 1, x);
function array[int, int] of $T: rows(array[int] of $T: cells, int: width) =
  array2d(1..length(cells) div width, 1..width, cells);
function array[int] of var opt int: optional(array[int] of var int: x) =
  [if v mod 3 = 0 then <> else v endif | v in x];
"""


def model_text(problem, file, call):
    constraint = problem.constraints[0]
    arguments = map(partial(written, problem), GLOBALS[constraint.name].signature, constraint.args)
    lines = [f"var {written(problem, 'd', v.domain)}: {v.name} :: add_to_output;" for v in problem.variables]
    return "\n".join([f'include "{file}.mzn";', HELPERS, *lines, f"constraint {call.format(*arguments)};"])


def written(problem, letter, argument):
    if isinstance(argument, Domain):
        return "{" + ", ".join(map(str, argument)) + "}"
    if letter in "IN":
        return "[" + ", ".join(written(problem, letter.lower(), entry) for entry in argument) + "]"
    return problem.variables[argument].name if letter == "i" else f"({argument})"


def by_gecode(file):
    """Each solution as sorted (name, value) pairs; None if the standard library refuses the model."""
    require("fzn-gecode")
    command = [require("minizinc"), "--solver", "gecode", "-G", "std", "-a", "--output-mode", "json", file]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        return None
    return {tuple(sorted(json.loads(text).items())) for text in done.stdout.split("----------")[:-1]}


def compare(source, file, call, path, cases, telling):
    """Compare so many models and yield their problems. A `telling` one has solutions, and lacks some."""
    for seed in range(100 * cases):
        drawn = random_global(source, f"{call} {seed}", 400)
        if not drawn.variables or (
            telling and (len(drawn.variables) < 3 or len(solutions_by_meaning(drawn)) < 2)
        ):
            continue
        path.write_text(model_text(drawn, file, call))
        if (expected := by_gecode(path)) is None:
            continue
        problem = compile_model(path)
        for engine in ENGINES:
            for decomposed in (False, True):
                solutions = listed(problem, engine, decomposed)
                assert not any(violation(problem, values) for values in solutions)
                found = {
                    tuple(sorted((o.name, s[o.variables[0]]) for o in problem.outputs)) for s in solutions
                }
                assert found == restricted(expected, problem), (engine, decomposed, path.read_text())
        yield problem
        if (cases := cases - 1) == 0:
            return
    pytest.fail("the standard library refused nearly every model")


def restricted(solutions, problem):
    """MiniZinc leaves a variable that it has fixed out of the FlatZinc."""
    names = {output.name for output in problem.outputs}
    return {tuple(pair for pair in solution if pair[0] in names) for solution in solutions}


@pytest.mark.parametrize(("source", "file", "call"), FORMS, ids=[form[1] for form in FORMS])
def test_same_solutions_as_the_standard_decomposition(source, file, call, tmp_path):
    problems = list(compare(source, file, call, tmp_path / "m.mzn", CASES, telling=True))
    problems += compare(source, file, call, tmp_path / "m.mzn", CASES // 2, telling=False)
    assert len(problems) == CASES + CASES // 2


@pytest.mark.parametrize("form", [form for form in FORMS if form[1] in REIFIED], ids=lambda form: form[1])
def test_reified_uses_fall_back(form, tmp_path):
    source, file, call = form
    call = f"(v0 mod 2 = 0) <-> {call}"
    assert len(list(compare(source, file, call, tmp_path / "m.mzn", CASES // 2, telling=True))) == CASES // 2


@pytest.mark.parametrize("name", GLOBALS)
def test_a_global_is_kept_whole(name, tmp_path):
    require("minizinc")
    forms = [form for form in FORMS if name in form[:2]]
    assert forms, f"add a row for '{name}' to FORMS"
    source, file, call = forms[0]
    for seed in range(60):  # MiniZinc settles the smallest uses itself, and refuses some.
        (path := tmp_path / "m.mzn").write_text(model_text(random_global(source, seed), file, call))
        with contextlib.suppress(InputError):
            if name in {constraint.name for constraint in compile_model(path).constraints}:
                return
    pytest.fail("it never arrived; see bobpy/mznlib")


def test_extremes_of_arrays_are_kept_whole(tmp_path):
    require("minizinc")
    (tmp_path / "m.mzn").write_text("array[1..3] of var 0..3: x; constraint min(x) + 1 < max(x);")
    names = {constraint.name for constraint in compile_model(tmp_path / "m.mzn").constraints}
    assert names >= {"array_int_maximum", "array_int_minimum"}
