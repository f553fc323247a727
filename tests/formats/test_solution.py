import pytest

from bobpy.cli import main
from tests.support.xcsp_cases import instance


@pytest.fixture
def check(tmp_path, capsys):
    def checking(model, solution):
        (tmp_path / "model").write_text(model)
        (tmp_path / "solution").write_text(solution)
        return main(["check", str(tmp_path / "model"), str(tmp_path / "solution")]), "".join(
            capsys.readouterr()
        )

    return checking


@pytest.mark.parametrize("solution", ["\nx = 9; x = 1;", '\n{"x": 9, "x": 1}'])
def test_a_second_value_does_not_hide_the_first(check, solution):
    verdict = check("var 1..3: x :: output_var; solve satisfy;", solution)
    assert verdict == (2, "invalid: solution 1 (line 2): 'x' is given two values\n")


def test_a_symbol_may_be_named_true(check):
    model = instance("<intension> eq(v,true) </intension>", '<var id="v" type="symbolic"> true false </var>')
    assert [check(model, f"v = {symbol};")[0] for symbol in ("true", "false")] == [0, 2]


def test_bad_json_is_refused_at_its_own_line(check):
    status, said = check("var 1..3: x; solve satisfy;", '{"x": 1}\n{\n"x": }')
    assert status == 2 and "solution:3: not valid JSON" in said
