import bz2
import contextlib
import gzip
import lzma

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bobpy
from bobpy.engines.solo import complete
from bobpy.formats import text as text_module
from bobpy.formats.flatzinc.parser import parse
from bobpy.model.checker import violation
from bobpy.model.simplify import flatten
from tests.support import brute
from tests.support.random_models import random_text

MODEL = """% Café; not an item
predicate mine(array [int] of var int: xs);
int: two = 2; float: unused = 1.5e3;
array [1..2] of int: weights = [1, -0x1];
var 1..3: x :: output_var :: unknown("a;b%", [1.0, f(g)]);
var {1, 3, 0o11}: y;
var 1..2: z :: output_var = y;
array [1..2] of var int: pair :: output_array([0..1]) = [x, two];
constraint int_lin_le(weights, [ pair[1],
    y ], 1) :: domain;
solve :: whatever satisfy;
"""


def test_the_corners_of_the_syntax():
    problem = parse(MODEL)
    assert brute.solutions(problem) == {(1, 1, 1, 2), (2, 1, 2, 2)}
    assert problem.constraints[0].line == 9


@pytest.mark.parametrize(
    "saved",
    [
        *(
            MODEL.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "latin-1")
        ),
        *(MODEL.replace("\n", end).encode() for end in ("\r\n", "\r")),
        *(module.compress(MODEL.encode()) for module in (gzip, bz2, lzma)),
    ],
    ids=range(11),
)
def test_a_file_reads_the_same_however_it_was_saved(saved, tmp_path):
    path = tmp_path / "modèle à moi.fzn"
    path.write_bytes(saved)
    assert bobpy.load(path).constraints == parse(MODEL).constraints


@pytest.mark.parametrize(
    ("second_line", "cause"),
    [
        ("var float: f;", "floats are not supported: 'f' is a float variable"),
        ("var 0.0..1.0: f;", "floats are not supported"),
        ("constraint float_sqrt(1.0, 1.0);", "floats are not supported: float_sqrt"),
        ("constraint frobnicate(x);", "unknown constraint 'frobnicate'"),
        ("constraint int_eq(x, y);", "int_eq: 'y' is not declared"),
        ("constraint int_eq(x);", "int_eq takes 2 arguments, not 1"),
        ("constraint bool_eq(x, true);", "expected a boolean, found the int variable 'x'"),
        ("constraint int_lin_eq([1, 2], [x], 0);", "2 weights for 1 terms"),
        ("constraint int_eq(x, 1) constraint", "expected ';', found 'constraint'"),
        ("constraint int_eq(x, 99999999999999999999);", "does not fit in 64 bits"),
        ("var 1..2: x;", "'x' is declared twice"),
        ("var set of int: s;", "needs a finite range of members"),
        ("array [1..2] of var int: a = [x];", "must be an array of 2 entries"),
        ("array [1..1] of var int: a :: output_array([1..2]) = [x];", "do not match"),
        ('var 1..2: y :: note("open);', "unexpected or unclosed"),
        ("var 1..2: y :: " + "f(" * 5000 + ");", "nested more than 100 deep"),
        ("array [1..1] of float: a = [seq_search([x])];", "must be constants or variables"),
        ("var set of int: s :: output_var = 0..1000000;", "over 1,000,000 members"),
    ],
    ids=range(18),
)
def test_a_refusal_names_the_line_and_the_cause(second_line, cause):
    with pytest.raises(bobpy.InputError) as refusal:
        parse(f"var 1..3: x;\n{second_line}\nsolve satisfy;", "m.fzn")
    assert str(refusal.value).startswith("m.fzn:2: ")
    assert cause in str(refusal.value)


@pytest.mark.parametrize("cut", ["", "var 1..3: x;", "var 1..3: x; solve satisfy"])
def test_a_file_that_is_cut_short(cut):
    with pytest.raises(bobpy.InputError, match="cut short"):
        parse(cut)


def test_a_compressed_file_is_refused_as_soon_as_it_passes_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(text_module, "SIZE_LIMIT", 1 << 20)
    (tmp_path / "big.fzn.gz").write_bytes(gzip.compress(b" " * (2 << 20)))
    with pytest.raises(bobpy.InputError, match="larger than the limit of 1 MiB"):
        bobpy.load(tmp_path / "big.fzn.gz")


SCRAPS = [
    *'[]{}(),;:=%"-_é٣ ',
    "..",
    "::",
    "1e9",
    "0x",
    "var",
    "int",
    "set of",
    "true",
    "i0",
    "b0",
    "s0",
    "9" * 18,
]


@settings(max_examples=1500)
@given(
    st.integers(0, 200),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(SCRAPS)), max_size=3),
)
def test_damaged_text_gives_a_problem_or_a_refusal(seed, edits):
    text = random_text(seed, with_globals=True)
    for place, length, scrap in edits:
        at = int(place * len(text))
        text = text[:at] + scrap + text[at + length :]
    try:
        problem = parse(text, "damaged.fzn")
        flat = flatten(problem)
    except bobpy.InputError as refusal:
        assert refusal.file == "damaged.fzn" and " " in refusal.cause
    else:
        assert flat.infeasible or all(domain.bounded for domain in flat.domains)
        with contextlib.suppress(TimeoutError):
            solution = complete(flat, {}, 0.2)
            assert solution is None or violation(problem, flat.expand(solution.values)) is None
