"""A model is flattened for its text, for its values or for both. A search does not depend on which."""

import json

import pytest

import bobpy
from tests.support.programs import require
from tests.support.runs import ROOT, run, solutions_in

STORED = ROOT / "tests" / "api" / "stored"
ROTA = STORED / "rota.mzn"
#: The proper colourings of a square with three colours.
ROTAS = 18


def values_in(output):
    return [line["values"] for line in map(json.loads, output.splitlines()) if line["type"] == "solution"]


@pytest.mark.parametrize(("release", "left"), [("0.1", ROTAS), ("0.2", ROTAS - 5)])
def test_a_listing_that_a_release_saved_goes_on(release, left):
    """The files were made with MiniZinc 2.6.4."""
    require("minizinc")
    resume = "--resume", STORED / f"rota-listing-{release}.ckpt", "-p", 1
    texts = solutions_in(run("solve", ROTA, "-a", *resume).stdout)
    assert len(texts) == len(set(texts)) == left
    assert "[night, late, late, night] night\n" in texts
    assert run("solve", ROTA, "--count", *resume).stdout == f"{ROTAS}\n"
    as_json = run("solve", ROTA, "-a", "--json", *resume)
    assert len(values_in(as_json.stdout)) == left
    if release == "0.1":
        assert "FlatZinc's names" in as_json.stderr
    else:
        assert values_in(as_json.stdout)[0].keys() == {"rota", "hours", "cover", "spare"}


def test_a_listing_that_starts_as_text_goes_on_as_values(each_minizinc, tmp_path):
    saved = tmp_path / "saved"
    first = solutions_in(run("solve", ROTA, "-n", 5, "-p", 1, "--checkpoint", saved).stdout)
    rest = list(bobpy.solutions(ROTA, resume=saved, cores=1))
    texts = [f"[{', '.join(s['rota'][0] + s['rota'][1])}] {s['cover']}\n" for s in rest]
    assert len(first + texts) == len({*first, *texts}) == ROTAS


def test_a_saved_listing_prints_equal_texts_once(tmp_path):
    require("minizinc")
    (model := tmp_path / "m.mzn").write_text('var 1..4: x; var 1..2: y; output ["é\\t\\"\\(x mod 2)"];')
    plain = run("solve", model, "-a", "-p", 1).stdout
    assert plain == 'é\t"1\n----------\né\t"0\n----------\n==========\n'
    assert run("solve", model, "-a", "-p", 1, "--checkpoint", tmp_path / "saved").stdout == plain


def test_variables_that_flattening_renames_still_tell_solutions_apart(each_minizinc, tmp_path):
    (model := tmp_path / "m.mzn").write_text(
        "enum C = {A, B}; array[1..2, 1..2] of var C: hidden; var opt 1..3: unseen; var opt 1..2: seen;\n"
        "var 1..2: 'odd name'; array[1..1, 1..2] of var 0..1: grid;\n"
        "output [\"\\(seen) \\('odd name') \\(grid)\"];"
    )
    solutions = list(bobpy.solutions(bobpy.load(model), cores=1))
    assert len(solutions) == len({str([s["seen"], s["odd name"], s["grid"]]) for s in solutions}) == 3 * 2 * 4


def test_a_search_for_text_starts_from_values_that_it_does_not_print(each_minizinc, tmp_path):
    (model := tmp_path / "m.mzn").write_text(
        "array[1..2, 1..2] of var 1..9: g; var 4..36: total = sum(g); constraint g[1, 1] != g[2, 2];\n"
        'output ["total \\(total mod 100), corner \\(g[1, 2])"];'
    )
    (start := tmp_path / "start.json").write_text('{"g": [[3, 8], [5, 4]]}')
    assert run("solve", model, "--initial", start, "-p", 1).stdout == "total 20, corner 8\n----------\n"
