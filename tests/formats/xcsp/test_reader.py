import bz2
import gzip
import lzma
import re
import tracemalloc
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bobpy.errors import InputError
from bobpy.formats.load import load
from bobpy.formats.xcsp.reader import parse, read_instance
from bobpy.formats.xcsp.to_minizinc import to_minizinc
from tests.support.xcsp_cases import CASES, instance, tag
from tests.support.xcsp_solutions import by_checker, by_gecode, run_minizinc

INSTANCES = Path(__file__).parents[3] / "instances" / "xcsp"


def version2(constraints, sections="", presentation='format="XCSP 2.1"'):
    variables = "".join(f'<variable name="{name}" domain="D"/>' for name in "ABC")
    return (
        f'<instance><presentation {presentation}/><domains nbDomains="1">'
        f'<domain name="D" nbValues="4">0..2 3</domain></domains><variables>{variables}</variables>\n'
        f"{sections}<constraints>{constraints}</constraints></instance>"
    )


def use(reference, scope="A B C", parameters=None):
    inner = "" if parameters is None else f"<parameters>{parameters}</parameters>"
    return f'<constraint name="C" arity="3" scope="{scope}" reference="{reference}">{inner}</constraint>'


def relation(semantics, tuples):
    return f'<relations><relation name="R" arity="2" semantics="{semantics}">{tuples}</relation></relations>'


def predicate(body):
    parts = f"<parameters>int X int A</parameters><expression><functional>{body}</functional></expression>"
    return f'<predicates><predicate name="P">{parts}</predicate></predicates>'


def never_together(a, b, c):
    return c >= b and not any(a <= t < a + 2 and b <= t < c for t in range(6))


VERSION2 = [
    (version2(use("R", "C A"), relation("supports", "0 1|2 3")), lambda a, b, c: (c, a) in ((0, 1), (2, 3))),
    (version2(use("R", "C A"), relation("conflicts", "0 1|")), lambda a, b, c: (c, a) != (0, 1)),
    (version2(use("R", "C A"), relation("supports", "")), lambda a, b, c: False),
    (version2(use("P", "B", "B 2"), predicate("and(true,lt(X,A))")), lambda a, b, c: b < 2),
    (version2(use("P", "B", "B 1"), predicate("eq(" + "add(" * 900 + "X" + ",A)" * 900 + ",902)")),
     lambda a, b, c: b == 2),
    (version2(use("global:allDifferent")), lambda a, b, c: len({a, b, c}) == 3),
    (version2(use("global:alldifferent", "A B", "[ A B 2 ]")), lambda a, b, c: len({a, b, 2}) == 3),
    (version2(use("global:weightedSum", "A B", "[{2 A}{ -3 B }]<gt/>1")), lambda a, b, c: 2 * a - 3 * b > 1),
    (version2(use("global:element", parameters="A [B 3] C")), lambda a, b, c: (a, c) in ((1, b), (2, 3))),
    (version2(use("global:cumulative", parameters="[{A 2 <nil/> 1} {B <nil/> C 2}] 2")), never_together),
    (version2(use("global:cumulative", parameters="[{<nil/> 2 A 1} {B 1 C 1}] 1")),
     lambda a, b, c: c == b + 1 and not a - 2 <= b < a),
]  # fmt: skip


@pytest.mark.parametrize("solutions", [by_checker, by_gecode])
@pytest.mark.parametrize(("text", "holds"), VERSION2, ids=range(len(VERSION2)))
def test_version_2(text, holds, solutions):
    assert solutions(text) == [row for row in product(range(4), repeat=3) if holds(*row)]


MIXED = """<array id="m" size="[2][3]"> <domain for="others"> 7 </domain>
<domain for="m[0][] m[1][0]"> 1 2 </domain>
</array> <array id="h" size="[3]"> <domain for="h[0] h[2]"> 4 5 </domain> </array> <var id="k"> 0 1 </var>
<var id="same" as="k"/>"""


@pytest.mark.parametrize("solutions", [by_checker, by_gecode])
def test_arrays_with_mixed_domains_and_cells_without_one(solutions):
    rules = tag("allDifferent", matrix="m[][0..1]") + tag("ordered", list="same k m[0][2] h[]", operator="lt")
    assert solutions(instance(rules, MIXED)) == [
        (1, 2, 2, 2, 7, 7, 4, 0, 5, 1, 0),
        (2, 1, 2, 1, 7, 7, 4, 0, 5, 1, 0),
    ]


def test_outputs_have_the_names_and_shapes_of_the_file():
    problem = parse(instance("", MIXED))
    assert [(output.name, output.shape) for output in problem.outputs] == [
        ("m", ((0, 1), (0, 2))),
        ("h", ((0, 2),)),
        ("k", None),
        ("same", None),
    ]
    assert problem.variables[problem.outputs[0].variables[5]].name == "m[1][2]"


SYMBOLIC = instance(
    tag("extension", list="var c[0]", supports="(red,green)(blue,*)")
    + tag("extension", list="c[1]", conflicts="red green")
    + "<intension> ne(var,blue) </intension>",
    '<var id="var" type="symbolic"> red blue </var>'
    '<array id="c" size="[2]" type="symbolic"> green blue red </array>',
)


def test_symbols_and_keywords_keep_their_names_in_minizinc():
    assert by_checker(SYMBOLIC) == [(0, 2, 1)]
    assert run_minizinc(SYMBOLIC, "-a") == "var = red;\nc = [green, blue];\n----------\n==========\n"


@pytest.mark.parametrize(
    ("objective", "cost"),
    [
        ("<minimize> y </minimize>", lambda x, y: y),
        ("<maximize> sub(mul(x[0],y),1) </maximize>", lambda x, y: x[0] * y - 1),
        (tag("minimize", 'type="sum"', list="x[]", coeffs="3 -2"), lambda x, y: 3 * x[0] - 2 * x[1]),
        ('<minimize type="product"> x[] y </minimize>', lambda x, y: x[0] * x[1] * y),
        (tag("maximize", 'type="minimum"', list="x[]", coeffs="3 -2"), lambda x, y: min(3 * x[0], -2 * x[1])),
        ('<minimize type="maximum"> x[0] add(y,1) </minimize>', lambda x, y: max(x[0], y + 1)),
        ('<maximize type="nValues"> x[] y </maximize>', lambda x, y: len({*x, y})),
        ('<minimize type="lex"> y x[] </minimize>', lambda x, y: 9 * y + 3 * x[0] + x[1]),
    ],
)
def test_objectives(objective, cost):
    variables = '<array id="x" size="[2]"> -1..1 </array> <var id="y"> 0..3 </var>'
    text = instance("", variables, f"<objectives>{objective}</objectives>")
    problem = parse(text)
    costs = {(*x, y): cost(x, y) for x in product((-1, 0, 1), repeat=2) for y in range(4)}
    assert problem.goal == objective[1:9]
    assert by_checker(text, with_objective=True) == [(*row, value) for row, value in costs.items()]
    best = (min if problem.goal == "minimize" else max)(costs.values())
    assert f"_objective = {best};" in run_minizinc(text, "--output-objective")


def nested(depth):
    return instance(f"<intension>{'not(' * depth}y{')' * depth}</intension>")


def doubling(depth):
    return instance(f"<intension>{'eq(y,' * depth}y{',y)' * depth}</intension>")


def over_many(constraint):
    return instance(constraint, '<array id="x" size="[4000]"> 0 1 </array>')


def starting_at(start):
    automaton = tag("regular", list="y", transitions="(0,1,1)", start=start, final="1")
    return instance(f"<group>{automaton}<args> 0 </args></group>")


REFUSALS = [
    (starting_at("%0"), 3, "a parameter in <start>"),
    (instance("<allDistant> x[] </allDistant>"), 3, "<allDistant> is not supported"),
    (instance("<or><intension> y </intension></or>"), 3, "<or> is not supported"),
    (instance('<intension reifiedBy="y"> x[0] </intension>'), 3, "attribute 'reifiedBy' of <intension>"),
    (instance('<block type="soft"/>'), 3, "attribute 'type' of <block>"),
    (instance(tag("allDifferent", list="x[]", cost="(le,y)")), 3, "<cost> in <allDifferent>"),
    (instance(tag("allDifferent", list="x[]", matrix="(y,y)")), 3, "<list> in <allDifferent>"),
    (instance("<sum> y <list> x[] </list><condition>(eq,1)</condition></sum>"), 3, "unexpected text 'y'"),
    (instance(tag("extension", 'type="hybrid-1"', list="x[0] y", supports="(0,≥1)")), 3, "'hybrid-1'"),
    (instance(tag("extension", list="x[]", supports="(0,1)")), 3, "tuples of 2 values for 4"),
    (instance(tag("sum", list="x[]", coeffs="1 2", condition="(eq,1)")), 3, "lengths 2 and 4"),
    (instance(tag("sum", list="x[]")), 3, "<sum> needs a <condition>"),
    (instance("<intension> card(y) </intension>"), 3, "operator 'card'"),
    (instance("<intension> eq(z,1) </intension>"), 3, "'z' is not declared"),
    (instance("<intension> eq(x[4],1) </intension>"), 3, "outside the array"),
    (instance("<intension> eq(y,1 </intension>"), 3, "missing ')'"),
    (instance("<intension> eq(y,1.5) </intension>"), 3, "'1.5'"),
    (instance("<group><intension> eq(%0,%1) </intension>\n<args> y </args></group>"), 4, "1 arguments for 2"),
    (instance("<intension> eq(pow(2,mul(y,999999999)),1) </intension>"), 3, "limit for integers"),
    (instance(f"<intension> eq(y,{'9' * 5000}) </intension>"), 3, "too large"),
    (instance("<allDifferent> 0x999999999999 </allDifferent>"), 3, "expands past the limit"),
    (doubling(90), 3, "expands past the limit"),
    (over_many("<intension> ne(x[]) </intension>"), 3, "expands past the limit"),
    (over_many(tag("allEqual", list="x[]", except_="1..4000")), 3, "expands past the limit"),
    (over_many(tag("element", list="x[]", condition="(in,{x[]})")), 3, "expands past the limit"),
    (over_many(tag("minimumArg", list="x[]", condition="(in,{x[]})")), 3, "expands past the limit"),
    (nested(101), 3, "nested more than 100"),
    (instance("<block>" * 200 + "</block>" * 200), 3, "nested more than 100"),
    (instance("", '<array id="x" size="[99999][99999]"> 0 </array>'), 2, "more variables than the limit"),
    (instance("", '<var id="s" type="symbolic"> été </var>'), 2, "use ASCII letters"),
    (instance("", '<var id="s" type="set"/>'), 2, "'set' is not supported"),
    (instance("", '<var id="s"> 0..+infinity </var>'), 2, "'+infinity'"),
    (instance("", '<var id="s"> 0 </var><var id="s"> 1 </var>'), 2, "declared twice"),
    (instance(rest="<quantification/>"), 4, "<quantification> in <instance>"),
    (instance(rest="<objectives><minimize>y</minimize><maximize/></objectives>"), 4, "than one"),
    (instance().replace("CSP\">", "WCSP\">"), 1, "'WCSP'"),
    (instance()[:-4], 4, "bad XML"),
    ("\n\n<html/>", 3, "not an XCSP instance"),
    ('<!DOCTYPE instance [<!ENTITY e "y">]>' + instance("<clause>&e;</clause>"), 1, "entities"),
    ('<!DOCTYPE instance SYSTEM "other.dtd">' + instance(), 1, "entities"),
    (instance("<clause>&e;</clause>"), 3, "undefined entity"),
    (version2(use("global:cycle")), 2, "'cycle' is not supported"),
    (version2("", relation("soft", "1: 0 1")), 2, "'soft'"),
    (version2("", presentation='type="QCSP"'), 1, "'QCSP'"),
    (version2(use("Q")), 2, "'Q' is not declared"),
    (version2(use("global:weightedSum", parameters="[A B] <eq/> 1")), 2, "weightedSum takes"),
]  # fmt: skip


@pytest.mark.parametrize(("text", "line", "cause"), REFUSALS, ids=[cause for _, _, cause in REFUSALS])
def test_a_refusal_names_the_place_and_the_cause(text, line, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as refusal:
            parse(text, "bad.xml")
        assert tracemalloc.get_traced_memory()[1] < 20 << 20  # What is too large is refused unbuilt.
    finally:
        tracemalloc.stop()
    assert (refusal.value.file, refusal.value.line) == ("bad.xml", line)
    assert cause in refusal.value.cause
    assert len(refusal.value.cause) < 160


@pytest.mark.parametrize(
    ("start", "end"), [("not(", ")"), ("if(y,", ",1)"), ("dist(", ",1)"), ("imp(abs(", "),y)")]
)
def test_the_deepest_expression_is_read_and_converted(start, end):
    depth = 100 // start.count("(")
    text = instance(f"<intension>{start * depth}y{end * depth}</intension>")
    assert parse(text).constraints
    assert "constraint" in to_minizinc(read_instance(text))


@pytest.mark.parametrize("read", [parse, lambda text: to_minizinc(read_instance(text))])
def test_a_deep_argument_in_a_deep_template_is_refused(read):
    start, end = "if(" * 100, ",1,y)" * 100
    with pytest.raises(InputError, match="3: with its arguments put in"):
        read(instance(f"<group><intension>{start}%0{end}</intension><args>{start}y{end}</args></group>"))


def test_a_huge_complement_is_never_written_out():
    rules = tag("extension", list="x[]", conflicts="(1,2,3)(4,5,6)(7,8,9)") + tag(
        "extension", list="x[]", supports="(*,*,5)(1,*,*)"
    )
    problem = parse(instance(rules, '<array id="x" size="[3]"> 0..1000000000 </array>'))
    assert len(problem.constraints) < 20


def test_a_group_shares_its_table():
    table = tag("extension", list="%...", supports="(0,1)(1,2)")
    first, second = parse(
        instance(f"<group>{table}<args>x[0..1]</args><args>x[2..3]</args></group>")
    ).constraints
    assert first.name == "table" and first.args[1] is second.args[1]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: bz2.compress(text.encode()),
        lambda text: lzma.compress(text.encode()),
        lambda text: lzma.compress(text.encode(), lzma.FORMAT_ALONE),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: ('<?xml version="1.0" encoding="UTF-16"?>' + text).encode("utf-16"),
        lambda text: ('  <?xml version="1.0" encoding="ISO-8859-1"?><!-- é -->' + text).encode("latin-1"),
    ],
)
def test_however_it_is_saved(save, tmp_path):
    text = (INSTANCES / "timetable.xml").read_text()
    (tmp_path / "saved.xml").write_bytes(save(text))
    loaded, plain = load(tmp_path / "saved.xml"), parse(text)
    assert (loaded.variables, loaded.constraints) == (plain.variables, plain.constraints)


SEEDS = [instance(constraint) for constraint, _ in CASES.values()] + [text for text, _ in VERSION2[5:]]
SEEDS += [SYMBOLIC, instance("", MIXED), *(path.read_text() for path in sorted(INSTANCES.glob("*.xml")))]
WORDS = [
    "",
    "0",
    "-7",
    "4611686018427387903",
    "3..1",
    "x[]",
    "y",
    "*",
    "%0",
    "%...",
    "(",
    ")",
    "()",
    "{}",
    "[",
    "A",
]


@settings(max_examples=1500)
@given(st.sampled_from(SEEDS), st.randoms(use_true_random=True))
def test_a_damaged_file_gives_a_problem_or_a_refusal(text, random):
    tokens = re.findall(r'</?\w+|"|[^\s<>(),"]+|.', text, re.DOTALL)
    inner = [at for at, token in enumerate(tokens) if token[0] not in '<>"/ \n' and not token.endswith("=")]
    for at in random.sample(inner[len(inner) // random.choice((3, 99)) :], random.randint(1, 2)):
        tokens[at] = random.choice([*WORDS, tokens[random.choice(inner)]])
    damaged = "".join(tokens)
    if random.random() < 0.2:
        damaged = random.choice(
            [
                damaged[: found.start()] + damaged[found.end() :]
                for found in re.finditer("(?<=>)[^<]*", damaged)
            ]
        )
    try:
        assert parse(damaged, "fuzz.xml").source == "fuzz.xml"
        assert "solve" in to_minizinc(read_instance(damaged, "fuzz.xml"))
    except InputError as refusal:
        assert refusal.file == "fuzz.xml" and refusal.line
