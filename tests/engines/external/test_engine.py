import os
import sys
from contextlib import closing, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bobpy
from bobpy.engines.external import check_options
from bobpy.engines.external.engine import AnswerReader, ExternalEngine
from bobpy.errors import InputError
from bobpy.formats.flatzinc.parser import parse
from bobpy.search.engine import Solution, StrategyError
from bobpy.search.node import Node
from tests.support import brute
from tests.support.links import optimised
from tests.support.members import ScriptedLink, eventually, finish, golomb, job_of, state
from tests.support.programs import require
from tests.support.random_models import random_problem

SMALL = """
var 1..9: a :: output_var;
var 1..9: b :: output_var;
constraint int_lin_le([2,3],[a,b],20);
solve maximize a;
"""
SETS = """
var set of 1..5: s :: output_var;
var 0..5: size :: output_var;
var bool: has :: output_var;
constraint set_card(s, size);
constraint set_in_reif(3, s, has);
constraint set_subset(s, {1,3,4});
constraint bool_eq(has, false);
solve maximize size;
"""


def values(a, b, cost=None):
    """An assignment of SMALL's flat variables."""
    flat = job_of(SMALL).model
    given = {**flat.contract([a, b]), flat.cost: -a if cost is None else cost}
    return tuple(given.get(variable, domain.min) for variable, domain in enumerate(flat.domains))


def printed(*assignment):
    return f"values = {list(values(*assignment))};\n----------\n"


def member(code, task="optimise", memory_limit=None, **options):
    options["command"] = [sys.executable, "-S", "-u", "-c", f"import os, sys, time\n{code}"]
    check_options(options)
    return ExternalEngine(job_of(SMALL, task, options, memory_limit=memory_limit))


@pytest.mark.parametrize("how", ["command", "solver"])
@pytest.mark.parametrize("native", [{}, {"all_different": "all_different_int"}])
def test_gecode_solves_and_proves(how, native):
    require("minizinc" if how == "solver" else "fzn-gecode")
    options = {how: "gecode" if how == "solver" else ["fzn-gecode"], "native": native, "arguments": ["-s"]}
    link = finish(ExternalEngine(job_of(golomb(6), options=options)))
    assert link.incumbent.cost == 17 and len(link.solutions) > 1


def test_gecode_agrees_with_brute_force_on_random_models():
    gecode = bobpy.strategy("gecode", command=[require("fzn-gecode")])
    for seed in range(int(os.environ.get("BOBPY_TEST_SEEDS", 30))):
        problem = random_problem(seed, goal=("minimize", "maximize")[seed % 2], with_globals=True)
        assert optimised(problem, gecode) == brute.optimum(problem), seed


@pytest.mark.parametrize("runner", ["process", "thread"])
def test_a_run_with_members_that_hang_and_lie_ends_with_the_right_answer(runner):
    def script(name, code):
        return bobpy.strategy(name, command=[sys.executable, "-S", "-c", code])

    members = [
        script("liar", f"print({printed(9, 1) + '=' * 10!r})"),
        script("sleeper", "import time; time.sleep(600)"),
        bobpy.strategy("gecode", command=[require("fzn-gecode")]),
    ]
    result = bobpy.solve(parse(SMALL), strategies=members, cores=2, runner=runner)
    assert (result.status, result.objective) == ("optimal", 8)


def test_gecode_on_each_kind_of_answer():
    def solve(text, task, **link):
        job = job_of(text, task, {"command": [require("fzn-gecode")], "ignore_annotations": True})
        return finish(ExternalEngine(job), ScriptedLink(**link)).solutions

    assert solve(SETS, "optimise")[-1].cost == -2
    assert solve(SMALL, "optimise", incumbent=Solution(values(8, 1), -8)) == []
    assert [solution.cost for solution in solve(SMALL.replace("maximize a", "satisfy"), "decide")] == [None]
    assert (
        solve(golomb(4).replace("solve minimize m3", "constraint int_le(m3,5); solve satisfy"), "decide")
        == []
    )
    assert len(solve("var 1..1: a :: output_var; solve satisfy;", "decide")) == 1
    assert len(solve("solve satisfy;", "decide")) == 1


@pytest.mark.parametrize(
    ("output", "message"),
    [
        (printed(8, 2), "wrong solution: int_lin_le .line 4. does not hold"),
        (printed(-5, 1), "wrong solution: a = -5 is outside"),
        (printed(2, 1, -8), "wrong solution: its cost"),
        (printed(2, 1) + "=====UNSATISFIABLE=====", "contradicts"),
        (printed(2, 1) + "==========", "claims that there is no better solution"),
        ("=====UNSATISFIABLE=====", "claims that there is no solution"),
        ("=====UNKNOWN=====", "gave up with =====UNKNOWN====="),
        ("=====ERROR=====", "exited with status 0 without an answer"),
        (printed(2, 1), "exited with status 0 without an answer"),
        ("Segmentation fault", "not a solution: Segmentation fault"),
        ("values = [1];\n----------", "not a solution"),
        ("----------\n==========", "not a solution"),
    ],
)
def test_a_member_that_answers_wrongly_is_dropped(output, message):
    solver = member(f"print({output!r})")

    def overtake(link):
        link.incumbent = Solution(values(7, 1), -7) if solver._members[0].program else None

    link = ScriptedLink(overtake)
    with pytest.raises(StrategyError, match=message):
        finish(solver, link)
    assert all(solution.values == values(2, 1) for solution in link.solutions)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("sys.exit('Error: no licence')", "exited with status 1 without an answer: Error: no licence"),
        ("os.kill(os.getpid(), 9)", "killed by signal 9"),
        ("while True: print(end='x' * 99999)", "not a solution: xxx"),
        ("print('values = [')\nwhile True: print('1,' * 9999)", "not a solution: values"),
        ("kept = b'x' * (80 << 20); time.sleep(600)", "passed the memory limit of 50 MiB"),
    ],
)
def test_a_member_that_fails_is_dropped(code, message):
    with pytest.raises(StrategyError, match=message):
        finish(member(code, memory_limit=50 << 20))


def test_a_member_that_hangs_is_paused_and_ended(tmp_path):
    file = tmp_path / "pid"
    with closing(member(f"open({str(file)!r}, 'w').write(str(os.getpid())); time.sleep(600)")) as solver:
        assert solver.explore(Node(0), ScriptedLink(lambda _: file.exists() and file.read_text())) == Node(0)
        eventually(lambda: state(file.read_text()) == "T")
    assert state(file.read_text()) == ""


@pytest.mark.parametrize("restart_after", [0.05, False])
def test_a_quiet_member_that_is_behind_restarts_with_the_bound(restart_after):
    first, second = printed(2, 1), printed(8, 1) + "=========="
    code = f"print({second!r} if ',-8);' in open(sys.argv[-1]).read() else {first!r}); time.sleep(600)"
    solver = member(code, restart_after=restart_after)

    def overtake(link):
        if link.incumbent and link.incumbent.cost > -7:
            link.incumbent = Solution(values(7, 1), -7)
        return restart_after is False and link.solutions and solver._members[0].quiet > 0.2

    with closing(solver):
        link = ScriptedLink(overtake)
        assert solver.explore(Node(0), link) == (None if restart_after else Node(0))
    assert [solution.cost for solution in link.solutions] == ([-2, -8] if restart_after else [-2])


def test_an_untrusted_member_gives_solutions_but_no_proof():
    link = ScriptedLink()
    with pytest.raises(StrategyError, match="not trusted"):
        finish(member(f"print({printed(2, 1) + '=' * 10!r})", trust_proofs=False), link)
    assert link.incumbent.cost == -2


@pytest.mark.parametrize(
    ("task", "deterministic", "message"),
    [("count", False, "cannot list"), ("decide", True, "deterministic"), ("decide", False, "not installed")],
)
def test_what_it_cannot_do_is_said(task, deterministic, message):
    job = job_of(SMALL, task, {"command": ["no-such-solver"]}, deterministic=deterministic)
    with pytest.raises(StrategyError, match=message):
        finish(ExternalEngine(job))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"command": ["a"], "solver": "b"},
        {"command": "fzn-gecode -p 2"},
        {"command": []},
        {"command": ["a\0"]},
        {"solver": 1},
        {"solver": "a", "arguments": ["-p", 2]},
        {"solver": "a", "ignore_annotations": "yes"},
        {"solver": "a", "native": ["all_different"]},
        {"solver": "a", "native": {"alldifferent": "a"}},
        {"solver": "a", "native": {"table": "a(); b"}},
        {"solver": "a", "timeout": 1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        check_options(options)


def test_a_solution_may_be_laid_out_freely():
    lines = [b"% comment", b"values = array1d(1..2,\r", b"  [3,", b"-4]);", b"", b"----------\r"]
    assert list(map(AnswerReader(2).feed, lines))[-1] == [3, -4]


PIECES = [
    b"values = [",
    b"values = array1d(1..2, [",
    b"1",
    b"-",
    b",",
    b"];",
    b"]);",
    b"-" * 10,
    b"=" * 10,
    b"9" * 5000,
]


@given(st.lists(st.sampled_from(PIECES) | st.binary(max_size=4)))
def test_any_output_gives_answers_or_a_message(lines):
    with suppress(StrategyError):
        for answer in map(AnswerReader(2).feed, lines):
            assert answer in (None, "proved") or len(answer) == 2
