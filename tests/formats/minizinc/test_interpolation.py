"""An output item prints what it does under the minizinc command."""

import subprocess

import pytest

from bobpy.formats.minizinc.interpolation import with_explicit_show
from tests.support.programs import require
from tests.support.runs import run

MODEL = r"""enum C = {A, B}; enum D = X(C) ++ {Z}; array[C] of C: other = [B, A]; string: name = "n\(1 + 1)";
var C: c; array[1..2] of var C: pair; var set of C: both; var opt C: maybe; var D: d; int: 'k (,"' = 2;
var C: defined = other[c];
constraint :: "rule \(B)" c > A /\ pair[1] < pair[2] /\ card(both) = 2 /\ maybe = c /\ d = X(c);
constraint assert(card(C) = 2, "\(C) is not a pair", 'k (,"' > 1);  % A "comment \(c
"""
SHOWN = [
    r'"\(c) \(pair) \(pair[1]) \(both) \(maybe) \(d) \(defined) \(other[c])"',
    r'"\(if c = A then c else A endif) \([pair[i] | i in 1..2, j in 1..2]) \(max(c, A))"',
    r"""name, "\('k (,"') \(name) \(1.5) \(c = B) \(4, 'k (,"')|\(6, 2, 1.5)" """,
    r'"100% \\(c) \"\(c)\" \("inner \(c)") \(c /* ) */)"',
]


@pytest.mark.parametrize("shown", SHOWN)
def test_an_interpolated_enum_is_printed_by_name(shown, tmp_path):
    require("minizinc")
    (tmp_path / "output.mzn").write_text(f"output [{shown}];")
    (model := tmp_path / "m.mzn").write_text(f'{MODEL}include "output.mzn";')
    theirs = subprocess.check_output(["minizinc", "--solver", "gecode", "-G", "std", model], text=True)
    ours = run("solve", model, "-p", 1)
    assert (ours.stdout, ours.stderr) == (theirs, "")
    (answer := tmp_path / "answer.txt").write_text(ours.stdout)
    assert not run("check", model, answer).stdout.startswith("invalid")


@pytest.mark.parametrize("text", ['"\\(', '"\\(a, b)"', '% "\\(a)"', '/* "\\(a)"', '"\\\\(a)"', ")]", '"\\'])
def test_other_text_is_left_as_it_is(text):
    assert with_explicit_show(text) == text
