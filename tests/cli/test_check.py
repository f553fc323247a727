"""Solutions that leave variables out."""

import pytest

from bobpy.cli import main

X, ABOVE = "var int: x :: output_var; var int: y;", "constraint int_lt(x, y);"
SLACK = "var 0..9: x :: output_var; var 0..9: y; constraint int_le(y, x); solve maximize y;"


@pytest.fixture
def verdict(tmp_path, capsys):
    def judging(problem, solution, *command):
        (tmp_path / "m.fzn").write_text(problem)
        (tmp_path / "out").write_text(solution)
        name, *flags = command or ["check"]
        status = main([name, str(tmp_path / "m.fzn"), *flags, str(tmp_path / "out")])
        return status, "".join(capsys.readouterr())

    return judging


@pytest.mark.parametrize("x", [0, 2**31 - 1, 2**31, -(2**40), 2**60])
def test_values_beyond_the_range_that_a_search_covers(verdict, x):
    assert verdict(f"{X} {ABOVE} solve satisfy;", f"x = {x};") == (0, "valid: 1 solution\n")
    doubled = f"{X} constraint int_lin_eq([2,-1],[x,y],0); solve minimize y;"
    assert verdict(doubled, f"x = {x // 2};") == (0, f"valid: 1 solution, objective {x // 2 * 2}\n")


def test_a_problem_whose_search_would_overflow(verdict):
    problem = (
        "var 0..4294967296: x :: output_var; var int: y; constraint int_times(x, x, y); solve minimize y;"
    )
    assert verdict(problem, "x = 3;") == (0, "valid: 1 solution, objective 9\n")


def test_a_wrong_solution_stays_wrong(verdict):
    status, text = verdict(f"{X} constraint int_lin_eq([1,-2],[x,y],0); solve satisfy;", f"x = {2**40 + 1};")
    assert status == 2 and text.startswith("invalid")


def test_no_verdict_rests_on_a_finite_range(verdict):
    apart = "var int: z; constraint int_lin_le([1,-1],[y,z],-5000000000);"
    status, text = verdict(f"{X} {apart} solve satisfy;", "x = 1;")
    assert status == 2 and "out:1: cannot tell: only a finite range was searched for y" in text


def test_an_objective_is_told_only_if_the_solution_settles_it(verdict):
    assert verdict(SLACK, "x = 5;") == (0, "valid: 1 solution\n")
    assert verdict(SLACK, "x = 0;") == (0, "valid: 1 solution, objective 0\n")
    assert verdict(SLACK, "x = 5; y = 4;") == (0, "valid: 1 solution, objective 4\n")


def test_a_valid_start_beyond_the_range_is_not_called_wrong(verdict):
    status, text = verdict(f"{X} {ABOVE} solve minimize y;", f"x = {2**40};", "solve", "--initial")
    assert status == 0 and "serves as a hint" in text and "breaks" not in text and "==========" not in text
