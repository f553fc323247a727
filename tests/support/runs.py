"""The command line, as a user runs it."""

import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
INSTANCES = ROOT / "instances"
BOBPY = [sys.executable, "-P", "-m", "bobpy"]


def run(*words, launcher=(), environment=None, **settings):
    command = [*launcher, *BOBPY, *map(str, words)]
    env = {**os.environ, **(environment or {})}
    return subprocess.run(command, capture_output=True, text=True, timeout=200, env=env, **settings)


def start(*words, launcher=(), **settings):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | settings
    return subprocess.Popen([*launcher, *BOBPY, *map(str, words)], text=True, start_new_session=True, **pipes)


def solutions_in(output):
    return output.split("----------\n")[:-1]


def statistic(output, name):
    return output.split(f"%%%mzn-stat: {name}=")[1].split("\n")[0]


def processes_in(session):
    """The living processes in the session of a program that `start` started, itself included."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, _, its_session = path.read_text().rpartition(")")[2].split()[:4]
        except (OSError, ValueError):
            continue
        if int(its_session) == session.pid and state != "Z":
            found.append(int(path.parent.name))
    return found


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def pigeons(holes, spare=False):
    """Unsatisfiable, and hard to prove so. With `spare`, a solution is easy and its proof is as hard."""
    count = holes + 1
    lines = [f"var 1..{holes + spare}: p{at} :: output_var;" for at in range(count)]
    lines += [f"var 1..{count}: top :: output_var;"]
    lines += [f"var bool: b{a}_{b};" for a in range(count) for b in range(a)]
    lines += [f"constraint int_le(p{at}, top);" for at in range(count)]
    for a in range(count):
        for b in range(a):  # Written so that no all_different is recognised.
            lines += [f"constraint int_lin_le_reif([1,-1],[p{a},p{b}],-1,b{a}_{b});"]
            lines += [f"constraint int_le_reif(p{a},p{b},b{a}_{b});"]
    order = ",".join(f"p{at}" for at in range(count))
    goal = "minimize top" if spare else "satisfy"
    lines += [f"solve :: int_search([{order}], input_order, indomain_min, complete) {goal};"]
    return "\n".join(lines) + "\n"
