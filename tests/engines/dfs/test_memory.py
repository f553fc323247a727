"""OR-Tools keeps every solution that a collector has held, and every Python decision that it was given."""

import subprocess
import sys

import pytest

#: In a process of its own, where no memory that other tests have freed can hide the growth.
SCRIPT = """
import sys
import bobpy
from bobpy.engines.dfs.engine import DfsEngine
from bobpy.formats.flatzinc.parser import parse
from bobpy.model.simplify import flatten
from bobpy.search.engine import Job
from bobpy.search.node import Node
from bobpy.engines.solo import SoloLink

def resident():
    return 4096 * int(open("/proc/self/statm").read().split()[1])

def problem(variables, values):
    declarations = "".join(f"var 1..{values}: x{i} :: output_var;" for i in range(variables))
    return flatten(parse(declarations + "solve satisfy;"))

own = bobpy.strategy("own", branch=lambda free: (free[0], "==", free[0].min) if free else None)
flat, task, strategy, rounds = {
    "count": (problem(5, 8), "count", bobpy.strategy("model"), 6),
    "first": (problem(300, 2), "decide", bobpy.strategy("model"), 600),
    "plug-in": (problem(4, 8), "count", own, 8),
}[sys.argv[1]]
engine = DfsEngine(Job(flat, task, (strategy,)))

def search():
    if task == "decide":
        assert engine.repair({}, None, 10, strategy)[0]
    else:
        assert engine.explore(Node(0), SoloLink()) is None

search()
search()
before = resident()
for _ in range(rounds):
    search()
print(resident() - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("kind", ["count", "first", "plug-in"])
def test_memory_does_not_grow_with_the_solutions_or_the_nodes(kind):
    done = subprocess.run([sys.executable, "-c", SCRIPT, kind], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) < 3_000_000
