import os
import subprocess
import sys

import pytest

from bobpy.engines import lns
from bobpy.engines.lns.settings import LnsSettings, directive_options, relaxation, settings_of
from bobpy.errors import InputError
from bobpy.formats.flatzinc.parser import parse
from bobpy.formats.load import load
from tests.support.programs import require

PAPER = LnsSettings("gibbs", 50, 600, neighbourhoods=2, starts=4, steps=10, restarts=100)


def annotations(text):
    return parse(f"var 1..3: x; var 1..3: y; solve :: {text} minimize x;", "model.fzn").annotations


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"percnt": 5}, "did you mean 'percent'"),
        ({"move": "gibs"}, "did you mean 'gibbs'"),
        ({"move": 3}, "unknown lns move"),
        ({"percent": 0}, "above 0"),
        ({"percent": float("nan")}, "above 0"),
        ({"percent": "half"}, "must be a number"),
        ({"starts": True}, "whole number"),
        ({"restarts": -1}, "whole number from 0"),
        ({"move": "auto", "steps": 5}, "needs a named move"),
        ({"move": "none", "repair": "none"}, "both are 'none'"),
        ({"evaluator": "numpy", "device": "gpu"}, "needs evaluator=opencl"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        lns.check_options(options)


def test_options_prevail_over_the_directive():
    directive = directive_options(annotations("lns(50, 2, 4, 10, Gibbs, 100, 600)"))
    assert settings_of({}, directive) == PAPER
    chosen = settings_of({"move": "ICM", "starts": 9}, directive)
    assert (chosen.move, chosen.starts, chosen.steps) == ("icm", 9, 10)
    assert settings_of({"move": "auto"}, directive) == LnsSettings()
    assert settings_of({"steps": 5}).move == "gibbs"


def test_annotations_are_found_inside_a_sequence():
    found = annotations("seq_search([relax_and_reconstruct([x, 2, y], 70, [3, 2, 1])])")
    assert relaxation(found) == ((0, 1), 70, {0: 3, 1: 1})
    assert lns.requested(found)
    assert not lns.requested(annotations("int_search([x], input_order, indomain_min, complete)"))


@pytest.mark.parametrize(
    "text",
    [
        "lns(50, 2)",
        "lns(150, 2, 4, 10, Gibbs, 100, 600)",
        "lns(50, 2, 4, 10, Tabu, 100, 600)",
        "lns(50, x, 4, 10, Gibbs, 100, 600)",
        "relax_and_reconstruct([x], 101)",
        "relax_and_reconstruct(x, 50)",
        "relax_and_reconstruct([x, y], 50, [1])",
    ],
)
def test_bad_annotations_are_refused(text):
    with pytest.raises(InputError):
        lns.check_annotations(annotations(text))


def test_the_minizinc_library_declares_the_directive(tmp_path):
    require("minizinc")
    model = tmp_path / "model.mzn"
    model.write_text(
        'include "bobpy.mzn"; var 1..3: x; solve :: lns(50, 2, 4, 10, Gibbs, 100, 600) minimize x;'
    )
    assert settings_of({}, directive_options(load(model).annotations)) == PAPER


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(lns, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"bobpy\[opencl\]"):
        lns.check_options({"evaluator": "opencl"})


def test_a_missing_device_is_named(cpu, monkeypatch, tmp_path):
    lns.check_options({"device": "cpu"})
    monkeypatch.setenv("OCL_ICD_VENDORS", f"{tmp_path}{os.sep}")
    with pytest.raises(InputError, match="there is no OpenCL GPU"):
        lns.check_options({"device": "gpu"})


def test_checking_options_loads_nothing_heavy():
    code = "import sys, bobpy.engines.lns as lns; lns.check_options({}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pyopencl", "ortools"} & set(loaded.split())
