"""A small, valid file for each reader, and a command that reads it."""

import json
import tempfile
from pathlib import Path

from tests.support.runs import INSTANCES, ROOT
from tests.support.scripted_runs import write_example

_FLATZINC = """array [1..2] of int: weights = [2, -1];
var 1..4: x :: output_var;
var {1, 2, 5}: y;
var int: z :: is_defined_var;
var bool: b :: output_var;
var set of 1..3: s :: output_var;
array [1..2] of var int: pair :: output_array([1..1, 0..1]) = [y, 7];
constraint int_lin_le(weights, [x, y], 1);
constraint int_times(x, y, z) :: defines_var(z);
constraint set_in_reif(y, 2..5, b);
constraint set_card(s, x);
constraint bobpy_all_different([x, y, 4]);
constraint array_int_element(x, [1, 2, 5], y);
solve :: int_search([x, y], first_fail, indomain_max, complete) :: restart_luby(5) maximize z;
"""
_FLATZINC_JSON = {
    "version": "1.0",
    "variables": {
        "x": {"type": "int", "domain": [[1, 2], [5, 5]]},
        "same": {"type": "int", "rhs": "x"},
        "b": {"type": "bool", "introduced": True},
        "s": {"type": "set of int", "domain": [[1, 3]]},
    },
    "arrays": {"weights": {"a": [2, -1]}, "sets": {"a": ["s", {"set": [[1, 1], [4, 6]]}]}},
    "constraints": [
        {"id": "int_lin_le", "args": ["weights", ["same", 7], 0], "ann": ["domain"]},
        {"id": "set_in_reif", "args": ["x", {"set": [[1, 1], [5, 5]]}, "b"], "defines": "b"},
        {"id": "set_card", "args": ["s", "x"]},
    ],
    "output": ["x", "b", "sets"],
    "solve": {"method": "maximize", "objective": "x", "ann": [{"id": "restart_geometric", "args": [1.5, 9]}]},
}
_VALUES = {"x": 3, "b": True, "s": {"set": [1, 2, 3]}, "pair": [[5, 7]]}


def _trace():
    with tempfile.TemporaryDirectory() as folder:
        return write_example(Path(folder, "trace.json")).read_text()


SAMPLES = {
    "flatzinc": _FLATZINC,
    "flatzinc-json": json.dumps(_FLATZINC_JSON, indent=1),
    "xcsp2": (INSTANCES / "xcsp" / "coins.xml").read_text(),
    "xcsp3": (INSTANCES / "xcsp" / "timetable.xml").read_text(),
    "portfolio": (ROOT / "strategies" / "custom.toml")
    .read_text()
    .partition('[[strategy]]\nname = "cpsat"')[0],
    "checkpoint": (ROOT / "tests" / "api" / "stored" / "golomb-8-v1.ckpt").read_text(),
    "trace": _trace(),
    "solution": "x = 3;\nb = true;\ns = 1..3;\npair = array2d(1..1, 0..1, [5, 7]);\n----------\n==========\n",
    "solution-json": json.dumps({"type": "solution", "values": _VALUES}) + "\n",
}


def command(kind, path, milliseconds=0):
    """The words for `main`. The files that it needs besides are put next to `path`."""
    model = path.with_name("sample.fzn")
    model.write_text(_FLATZINC)
    solve = ["solve", "-p", 1, "-t", milliseconds, "--deterministic"]
    words = {
        "portfolio": [*solve, model, "--strategies", path],
        "checkpoint": [*solve, INSTANCES / "golomb-8.fzn", "--strategies", "model", "--resume", path],
        "trace": ["plot", path, "-o", path.with_name("picture.png")],
        "solution": ["check", model, path],
        "solution-json": ["check", model, path],
    }
    return list(map(str, words.get(kind, [*solve, path, "--strategies", "model"])))
