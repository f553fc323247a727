"""The benchmarks are not run here, but each must start, and the corpus must be buildable."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

from bench.__main__ import BENCHMARKS, main
from bench.common.harness import instances
from bench.cpsat.hosts import gains_over_peer
from tests.support.programs import require
from tests.support.runs import ROOT


@pytest.mark.parametrize("name", BENCHMARKS)
def test_a_benchmark_explains_itself(name, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["bench", name, "--help"])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert f"python -m bench {name}" in capsys.readouterr().out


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
    runs = SimpleNamespace(
        peer=lambda *_: {"closed": True, "objective": 5, "on_8_cores": 10.0, "cpu_seconds": 80},
        simulated=lambda _, hosts, limit: {
            "closed": hosts == 8,
            "objective": 5,
            "seconds": min(limit, 16 / hosts),
        },
    )
    given = SimpleNamespace(most=80, hosts=[1, 8], patience=[1.25])
    assert gains_over_peer(runs, SimpleNamespace(name="any", goal="min"), given) == {1: 0.8, 8: 5}
