"""Drives an engine that runs a program, and looks at the processes that it leaves."""

import subprocess
import time
from contextlib import closing
from dataclasses import dataclass, field

from bobpy.formats.flatzinc.parser import parse
from bobpy.model.simplify import flatten
from bobpy.search.engine import Job, Place
from bobpy.search.node import Node
from bobpy.search.strategy import Strategy


@dataclass
class ScriptedLink:
    """`pause` is asked at each poll, and may also change the link."""

    pause: object = lambda link: False
    incumbent: object = None
    worker: int = 0
    threads: int = 1
    place: Place = field(default_factory=Place)
    bound: float = float("-inf")
    wants_branch: bool = False
    stopped: bool = False
    nodes: int = 0
    count: int = 0
    solutions: list = field(default_factory=list)
    bounds: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    samples: list = field(default_factory=list)

    def poll(self, nodes, failures, remaining):
        assert remaining() == Node(0)
        self.nodes += nodes
        return self.pause(self)

    def found(self, solution):
        self.solutions.append(solution)
        self.incumbent = solution

    def listed(self, count, rows, samples):
        self.count += count
        self.rows += rows
        self.samples += samples

    def proved(self, bound):
        self.bounds.append(bound)


def job_of(instance, task="optimise", options=None, **settings):
    """`instance` is a `Flat` or FlatZinc text."""
    problem = parse(instance) if isinstance(instance, str) else None
    flat = flatten(problem) if problem else instance
    return Job(flat, task, (Strategy("member", options=options or {}),), problem, **settings)


def finish(engine, link=None):
    link = link or ScriptedLink()
    with closing(engine):
        while engine.explore(Node(0), link) is not None:
            pass
    return link


def state(pid):
    """The first letter of the process's state; empty once it has ended."""
    listing = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return listing.stdout.strip()[:1].replace("Z", "")


def eventually(condition):
    """Waits for the condition. Pytest's own timeout fails the test if it never holds."""
    while not condition():
        time.sleep(0.02)
    return True


def golomb(marks):
    pairs = [(i, j) for j in range(marks) for i in range(j)]
    return "\n".join(
        [
            *(f"var 0..{marks * marks if i else 0}: m{i} :: output_var;" for i in range(marks)),
            *(f"var 1..{marks * marks}: d{i}_{j};" for i, j in pairs),
            *(f"constraint int_lin_eq([1,-1,-1],[m{j},m{i},d{i}_{j}],0);" for i, j in pairs),
            f"constraint all_different_int([{','.join(f'd{i}_{j}' for i, j in pairs)}]);",
            f"solve minimize m{marks - 1};",
        ]
    )
