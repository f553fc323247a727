import os
import signal
import socket
import subprocess
import sys
from contextlib import closing

import pytest

from bobpy.processes.program import Program, entry_of
from tests.support.members import eventually, state

# The grandchild leaves the session and is orphaned, as a daemon is. Each prints its id.
FAMILY = """
import os, time
if not os.fork():
    os.setsid()
    if os.fork():
        os._exit(0)
os.write(1, b"%d %s\\n" % (os.getpid(), os.fsencode(__file__)))
time.sleep(600)
"""
WORKER = """
import os, sys, time
from bobpy.processes.program import Program
entry = (lambda path: exec(open(path).read(), {"__file__": path})) if "entry" in sys.argv else None
program, lines = Program([sys.executable], "family.py", sys.argv[1], entry=entry), []
while len(lines) < 2:
    lines += program.read(1)
if "paused" in sys.argv:
    program.pause()
if "forked" in sys.argv and not os.fork():
    sys.stdin.read()
    os._exit(0)
print(*(line.decode() for line in lines), flush=True)
try:
    sys.stdin.read()
except KeyboardInterrupt:
    print("interrupted", flush=True)
    sys.stdin.read()
"""


def script(text, **settings):
    return closing(Program([sys.executable], "script.py", text, **settings))


def output_of(program):
    lines = []
    while program.ending is None:
        lines += program.read(1)
    return lines


def family_of(program):
    lines = []
    while len(lines) < 2:
        lines += program.read(1)
    return [int(line.split()[0]) for line in lines]


def start_worker(*flags):
    pipe = subprocess.PIPE
    command = [sys.executable, "-c", "import signal; signal.signal(2, signal.default_int_handler)" + WORKER]
    worker = subprocess.Popen([*command, FAMILY, *flags], stdin=pipe, stdout=pipe, start_new_session=True)
    first, path, second, _ = worker.stdout.readline().split()
    return worker, [int(first), int(second)], path


def test_long_lines_and_an_unfinished_one_arrive_whole():
    with script(
        "import sys; print('a' * 300000); print('e' * 300000, file=sys.stderr); print(end='b')"
    ) as run:
        assert output_of(run) == [b"a" * 300000, b"b"]
        assert run.ending == "exited with status 0"


def test_a_crash_is_described_in_printable_text():
    with script("import os; os.write(2, b'Error: \\x1b[2J\\nbye\\n'); os.kill(os.getpid(), 9)") as program:
        output_of(program)
        assert (program.ending, program.complaint()) == ("was killed by signal 9 (Killed)", r"Error: \x1b[2J")


def test_arguments_meet_no_shell():
    command = [sys.executable, "-c", "import sys; print(sys.argv[1])", "$HOME; echo *"]
    with closing(Program(command, "unused", "")) as program:
        assert output_of(program) == [b"$HOME; echo *"]


def test_it_has_its_own_group_in_our_session():
    with script("import os; print(os.getsid(0), os.getpgrp())") as program:
        session, group = map(int, output_of(program)[0].split())
        assert session == os.getsid(0) and group != os.getpgrp()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
class TestForked:
    @pytest.fixture(autouse=True)
    def forking(self, monkeypatch):
        monkeypatch.setenv("BOBPY_START_METHOD", "fork")

    def test_it_keeps_no_socket_of_its_worker_open(self):
        ours, theirs = socket.socketpair()
        with (
            ours,
            script("", entry=lambda path: (os.write(1, b"ready\n"), signal.pause())) as program,
        ):
            while not program.read(1):
                pass
            theirs.close()
            assert ours.recv(1, socket.MSG_DONTWAIT) == b""

    def test_an_exception_ends_only_the_program(self):
        with script("", entry=lambda path: 1 / 0) as program:
            output_of(program)
            assert program.ending == "exited with status 1"
            assert program.complaint() == "ZeroDivisionError: division by zero"

    def test_the_workers_own_memory_does_not_count_against_the_limit(self, forking):
        assert entry_of("bobpy.engines.cpsat.child", None) and not entry_of(
            "bobpy.engines.cpsat.child", 1 << 30
        )


def test_a_missing_program_is_named():
    with closing(Program(["no-such-solver"], "unused", "")) as program:
        output_of(program)
        assert "cannot run no-such-solver" in program.complaint()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps orphans in the tree")
class TestWholeTree:
    def test_pause_resume_and_close(self):
        with script(FAMILY) as program:
            family = family_of(program)
            program.pause()
            assert eventually(lambda: set(map(state, family)) == {"T"})
            program.resume()
            assert eventually(lambda: set(map(state, family)) == {"S"})
            program.pause()
        assert set(map(state, family)) == {""}

    def test_children_end_with_the_program(self):
        with script(FAMILY) as program:
            family = family_of(program)
            leader = next(pid for pid in family if os.getpgid(pid) == program._guard.pid)
            os.kill(leader, signal.SIGTERM)
            output_of(program)
            assert set(map(state, family)) == {""}

    def test_the_memory_of_all_its_processes_counts(self):
        hog = "import os, time; os.fork(); os.fork(); kept = b'x' * (30 << 20); time.sleep(600)"
        with script(hog, memory_limit=100 << 20) as program:
            output_of(program)
            assert program.ending == "passed the memory limit of 100 MiB"

    @pytest.mark.parametrize("flags", [(), ("paused",), ("paused", "forked"), ("paused", "entry")])
    def test_nothing_outlives_a_killed_worker(self, flags):
        worker, family, path = start_worker(*flags)
        with worker:
            eventually(lambda: set(map(state, family)) == {"T" if flags else "S"})
            worker.kill()
            assert eventually(lambda: set(map(state, family)) == {""} and not os.path.exists(path))

    @pytest.mark.parametrize("flags", [(), ("entry",)])
    def test_it_stops_with_its_worker_but_misses_ctrl_c(self, flags):
        worker, family, _ = start_worker(*flags)
        with worker:
            eventually(lambda: state(worker.pid) == "S")
            os.killpg(worker.pid, signal.SIGINT)
            assert worker.stdout.readline() == b"interrupted\n"
            worker.send_signal(signal.SIGSTOP)
            eventually(lambda: set(map(state, family)) == {"T"})
            worker.kill()
            assert eventually(lambda: set(map(state, family)) == {""})

    def test_the_program_dies_with_a_killed_guard(self):
        with script("import os, time; print(os.getpid(), flush=True); time.sleep(600)") as program:
            while not (lines := program.read(1)):
                pass
            os.kill(program._guard.pid, signal.SIGKILL)
            output_of(program)
            assert program.ending == "was killed"
            assert eventually(lambda: state(int(lines[0])) == "")
