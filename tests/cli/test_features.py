import csv
import io
import json
import os
import sys

import pytest

from bobpy.cli import features, main
from bobpy.selection.features import GROUPS
from tests.support.programs import require


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one.fzn").write_text("var 1..3: x; solve satisfy;")
    (tmp_path / "bad.fzn").write_text("\nvar 1..3 x;")
    (tmp_path / "two.xml").write_text(
        '<instance format="XCSP3"><variables><array id="x" size="[2]">0 1</array></variables></instance>'
    )
    return tmp_path


def rows_of(text):
    return [(row["file"], row["v_num_vars"]) for row in csv.DictReader(io.StringIO(text))]


def test_json_of_one_file_is_just_its_features(files, capsys):
    assert main(["features", "one.fzn", "--json"]) == 0
    output = capsys.readouterr()
    assert list(json.loads(output.out)) == [name for names in GROUPS.values() for name in names]
    assert output.err == ""


def test_json_of_several_files_names_each(files, capsys):
    assert main(["features", "two.xml", "one.fzn", "--json", "--groups", "variables"]) == 0
    objects = map(json.loads, capsys.readouterr().out.splitlines())
    assert [(entry["file"], entry["v_num_vars"]) for entry in objects] == [("two.xml", 2), ("one.fzn", 1)]


def test_the_table_shows_the_chosen_groups(files, capsys):
    assert main(["features", "one.fzn", "--groups", "solving"]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert lines[:2] == [["one.fzn"], ["solving"]]
    assert ["s_goal", "1"] in lines and len(lines) == 13


def test_bad_files_do_not_lose_the_others(files, capsys):
    assert (
        main(["features", "two.xml", "bad.fzn", "absent", "one.fzn", "--csv", "--groups", "variables"]) == 2
    )
    output = capsys.readouterr()
    assert rows_of(output.out) == [("two.xml", "2"), ("one.fzn", "1")]
    assert "bad.fzn:2:" in output.err and "absent: cannot read" in output.err and "[4/4]" in output.err


@pytest.mark.skipif(sys.platform != "linux", reason="only a forked process inherits the patch")
def test_a_process_that_dies_does_not_lose_the_others(files, capsys, monkeypatch):
    extract_file = features.extract_file
    monkeypatch.setattr(
        features,
        "extract_file",
        lambda path, *rest: os._exit(9) if path == "two.xml" else extract_file(path, *rest),
    )
    assert main(["features", "two.xml", "one.fzn", "--csv", "--groups", "variables", "-p", "1"]) == 2
    output = capsys.readouterr()
    assert rows_of(output.out) == [("one.fzn", "1")]
    assert "two.xml: its process exited with status 9" in output.err


def test_a_file_name_is_never_a_formula(files, capsys):
    names = ["=1+1", "@sum(a)", " +2", 'a,"b";=c']
    for name in names:
        (files / name).write_text("solve satisfy;")
    assert main(["features", *names, "--csv", "--groups", "variables"]) == 0
    labels = [label for label, _ in rows_of(capsys.readouterr().out)]
    assert labels == ["./=1+1", "./@sum(a)", "./ +2", 'a,"b";=c']


def test_data_files_go_with_the_model_before_them(files, capsys):
    require("minizinc")
    (files / "m.mzn").write_text("int: n; array[1..n] of var 1..9: x; solve satisfy;")
    (files / "d.dzn").write_text("n = 7;")
    assert main(["features", "m.mzn", "d.dzn", "one.fzn", "--csv", "--groups", "variables"]) == 0
    assert rows_of(capsys.readouterr().out) == [("m.mzn d.dzn", "7"), ("one.fzn", "1")]


@pytest.mark.parametrize("flags", [["--groups", "variable"], ["-p", "0"]])
def test_bad_flags_are_refused_before_any_output(files, capsys, flags):
    assert main(["features", "one.fzn", "--csv", *flags]) == 2
    assert capsys.readouterr().out == ""
