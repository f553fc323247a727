import gzip
import os
import subprocess
from pathlib import Path

import pytest

import bobpy
from bobpy.errors import InputError
from bobpy.formats.minizinc.compiler import compile_model
from tests.support.members import eventually
from tests.support.programs import require

MODEL = """% Größe
include /* "commented.mzn" */ "parts/limit.mzn";
int: n;
var 1..n: x;
constraint x > least;
output ["é \\(x)"];
"""


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    require("minizinc")
    monkeypatch.chdir(tmp_path)


def compiled(text):
    Path("m.mzn").write_text(text)
    return compile_model("m.mzn")


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("latin-1", "\r")]
)
def test_models_includes_and_data_may_be_saved_in_any_way(encoding, newline):
    Path("my models/parts").mkdir(parents=True)
    files = {
        "my models/m.MZN": MODEL,
        "my models/parts/limit.mzn": "% ö\nint: least = 2;",
        "-n.txt": "n = 5;",
    }
    for name, text in files.items():
        Path(name).write_text(text, encoding=encoding, newline=newline)
    problem = compile_model("my models/m.MZN", ["-n.txt"])
    assert list(problem.variables[problem.outputs[0].variables[0]].domain) == [3, 4, 5]
    assert "é" in problem.output_model


def test_data_may_be_compressed_json():
    Path("m.mzn").write_text("int: n; var 1..n: x;")
    Path("d.json.gz").write_bytes(gzip.compress(b'{"n": 4}'))
    assert compile_model("m.mzn", ["d.json.gz"]).variables[0].domain.max == 4


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("var 1..3: x;\nconstraint x = = 2;", "m.mzn:2", "syntax error"),
        ("var 1..3: x;\n\nconstraint y > x;", "m.mzn:3", "undefined identifier"),
        ("\nint: n;\nvar 1..n: x;", "m.mzn:2", "must be defined"),
        ('include "absent.mzn";', "m.mzn", "absent.mzn"),
        # The assertion that fails is in the standard library.
        ('include "diffn.mzn";\nvar 1..3: x;\nconstraint diffn([x], [], [], []);', "m.mzn:3", "mismatch"),
        ("var 0.0..1.0: f;\nsolve maximize f;", "m.mzn:1: ", "floats are not supported"),
    ],
)
def test_errors_name_the_users_file_and_line(text, place, cause):
    with pytest.raises(InputError) as refusal:
        compiled(text)
    assert str(refusal.value).startswith(place)
    assert cause in refusal.value.cause
    assert "bobpy-" not in str(refusal.value)


def test_an_error_in_the_data_names_the_data_file():
    Path("m.mzn").write_text("int: n; var 1..n: x;")
    Path("d.dzn").write_text("\n\nn = ;")
    with pytest.raises(InputError, match=r"^d\.dzn:3: syntax error, unexpected"):
        compile_model("m.mzn", ["d.dzn"])


def test_warnings_and_traces_go_to_standard_error(capfd):
    compiled('var 1..3: x;\nconstraint trace("hello\\n", true);\nconstraint x > 5;')
    out, err = capfd.readouterr()
    assert out == ""
    assert "hello" in err
    assert "m.mzn:3" in err


def test_a_model_in_the_current_folder_draws_no_warning(capfd):
    compiled("var 1..3: x;")
    assert capfd.readouterr().err == ""


def test_without_minizinc_it_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr("shutil.which", lambda *_, **__: None)
    with pytest.raises(InputError, match=r"minizinc\.org"):
        compiled("var 1..3: x;")


def test_search_annotations_survive():
    problem = compiled(
        "array[1..2] of var 1..3: x;\n"
        "solve :: restart_luby(5) :: warm_start(x, [2, 3]) :: relax_and_reconstruct(x, 70) maximize x[1];"
    )
    last_arguments = {note.name: note.args[-1] for note in problem.annotations}
    assert last_arguments == {"restart_luby": 5, "warm_start": [2, 3], "relax_and_reconstruct": 70}


def test_a_time_limit_ends_minizinc_too(tmp_path):
    (model := tmp_path / "endless.mzn").write_text(
        "int: n = sum(i, j in 1..100000 where i * j = -1)(1); var 0..n: x; solve satisfy;"
    )
    before = children()
    assert bobpy.solve(model, time_limit=0.5).status == "unknown"
    assert eventually(lambda: children() <= before)


def children():
    listing = subprocess.run(["pgrep", "-x", "-P", str(os.getpid()), "minizinc"], capture_output=True)
    return set(listing.stdout.split())
