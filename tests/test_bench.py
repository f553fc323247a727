"""The benchmarks are not run here, but each must start, and the corpus must be buildable."""

import argparse
import subprocess
import sys
from types import SimpleNamespace

import pytest

from bench import page
from bench.__main__ import BENCHMARKS, main
from bench.common.harness import instances
from bench.cpsat.winning import gain
from tests.support.programs import require
from tests.support.runs import ROOT


@pytest.mark.parametrize("name", BENCHMARKS)
def test_a_benchmark_explains_itself(name, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["bench", name, "--help"])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert f"python -m bench {name}" in capsys.readouterr().out


@pytest.mark.parametrize("command", [command for part in page.PARTS.values() for command in part])
def test_a_command_of_the_speed_page_is_understood(command, monkeypatch):
    parse = argparse.ArgumentParser.parse_args
    monkeypatch.setattr(
        argparse.ArgumentParser, "parse_args", lambda parser: (parse(parser), sys.exit("parsed"))
    )
    monkeypatch.setattr(sys, "argv", ["bench", *command.split()])
    with pytest.raises(SystemExit, match="parsed"):
        main()


def test_the_speed_page_goes_on_with_the_parts_that_have_not_succeeded(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(sys, "argv", ["bench", "my corpus", "-o", str(tmp_path)])
    monkeypatch.setattr(page, "PARTS", {"good": ["bare --help"], "bad": ["auto CORPUS/more"]})
    assert page.main() == 1
    assert "my corpus/more" in (tmp_path / "bad.unfinished").read_text()
    monkeypatch.setattr(page, "PARTS", {"good": ["no-such-benchmark"], "bad": ["bare --help"]})
    assert page.main() == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bad.txt", "good.txt"]


def test_the_corpus_is_built_from_a_checkout(tmp_path):
    require("minizinc")
    require("fzn-gecode")
    (folder := tmp_path / "checkout" / "golomb").mkdir(parents=True)
    (folder / "golomb.mzn").write_text(
        "int: m; var 1..9: x; var 1..9: y; constraint x < y; solve maximize m * x - y;"
    )
    (folder / "07.dzn").write_text("m = 7;")
    words = "corpus", folder.parent, tmp_path / "corpus", "--only", "golomb-07"
    subprocess.run([sys.executable, "-m", "bench", *words], cwd=ROOT, check=True)
    (built,) = instances(tmp_path / "corpus")
    assert (built.name, built.goal, built.status, built.objective) == ("golomb-07", "max", "optimal", 47)
    assert "maximize" in built.flatzinc().read_text()


def test_a_stopped_simulation_counts_as_slower_than_its_baseline():
    peer = {"closed": True, "objective": 5, "on_8_cores": 10.0, "cpu_seconds": 80, "seconds": 40}
    runs = SimpleNamespace(
        peer=lambda *_: peer,
        simulated=lambda _, hosts, limit: {
            "closed": hosts == 8,
            "objective": 5,
            "seconds": min(limit, 16 / hosts),
            "winner": "cpsat",
        },
    )
    given = SimpleNamespace(peer_runs=3, patience=1.25)
    instance = SimpleNamespace(name="any", goal="min", set_aside=False)
    assert [gain(runs, instance, hosts, given) for hosts in (1, 8)] == [0.8, 5]
