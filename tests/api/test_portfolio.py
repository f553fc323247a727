import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bobpy import InputError
from bobpy.run.portfolio import resolve
from tests.support.runs import ROOT

CUSTOM = (ROOT / "strategies" / "custom.toml").read_text()


def names(portfolio):
    return [strategy.name for strategy in resolve(portfolio)]


def test_a_number_takes_the_tree_strategies_in_order_and_then_reseeded_random_ones():
    assert names("4") == ["model", "impact", "max", "random"]
    assert names(9)[4:] == ["min", "first-fail", "split", "random-2", "random-3"]
    assert len({strategy.seed for strategy in resolve(9) if strategy.name.startswith("random")}) == 3


def test_names_and_files_mix():
    paper = ROOT / "strategies" / "paper.toml"
    assert names(f"split, {paper},min") == ["split", "min", "max", "random", "impact", "min-2"]


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="unknown strategy 'firstfail'; did you mean 'first-fail'"):
        resolve("model,firstfail")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_portfolio_reads_the_same_however_it_was_saved(encoding, tmp_path):
    path = tmp_path / "équipe, une.toml"
    path.write_bytes(f"# Café\n{CUSTOM}".replace("\n", "\r\n").encode(encoding))
    assert resolve(str(path)) == resolve(ROOT / "strategies" / "custom.toml")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "p.toml",
            '[[strategy]]\nname = "min"\n\n[[strategy]]\nname = "x"\nvalue = "indomain_mx"',
            ":4: unknown value",
        ),
        ("p.toml", "[[strategy]]\nname = min", ":2: not valid TOML"),
        ("p.toml", 'version = 2\n[[strategy]]\nname = "min"', ": portfolio version 2 is not known"),
        ("p.toml", "", ": a portfolio needs at least one"),
        ("p.py", "import bobpy\n1 / 0", ":2: ZeroDivisionError"),
        ("p.py", "def", ":1: SyntaxError"),
        ("p.py", "x = 1", ": it must set STRATEGIES"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError) as refusal:
        resolve(tmp_path / name)
    assert str(refusal.value).startswith(f"{tmp_path / name}{message}")


KEYS = [
    "name",
    "engine",
    "seed",
    "variable",
    "value",
    "branch",
    "command",
    "parameters",
    "move",
    "version",
    "strategy",
]
VALUES = [
    '"min"',
    '"lns"',
    '"cpsat"',
    "1",
    "1.5",
    "true",
    "[]",
    "[[1]]",
    "{ a = 1 }",
    "2020-01-01",
    '""',
    "nan",
]


@settings(max_examples=500)
@given(
    st.lists(
        st.tuples(st.sampled_from(KEYS), st.sampled_from(VALUES)), max_size=4, unique_by=lambda pair: pair[0]
    )
)
def test_any_table_gives_a_portfolio_or_a_refusal(tmp_path_factory, pairs):
    path = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    settings = {"name": '"min"'} | dict(pairs)
    path.write_text("[[strategy]]\n" + "".join(f"{key} = {value}\n" for key, value in settings.items()))
    with contextlib.suppress(InputError):
        assert len(resolve(path)) == 1
