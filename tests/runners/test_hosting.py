"""bobpy inside someone else's program: its descriptors, its streams and its death."""

import contextlib
import os
import signal
import subprocess
import sys
import textwrap
from itertools import product

import pytest

from tests.support.members import golomb
from tests.support.runs import BOBPY, INSTANCES, processes_in, start, wait_until


@pytest.fixture(params=["fork", "spawn"])
def method(request, monkeypatch):
    monkeypatch.setenv("BOBPY_START_METHOD", request.param)
    return request.param


@contextlib.contextmanager
def program(text, folder, redirections=""):
    (folder / "program.py").write_text(textwrap.dedent(text))
    command = ["sh", "-c", f'exec "$0" program.py {redirections}', sys.executable]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=folder, text=True, start_new_session=True, **pipes) as caller:
        try:
            yield caller
        finally:
            for pid in processes_in(caller):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)


def outputs_of(text, folder, redirections=""):
    with program(text, folder, redirections) as caller:
        out, err = caller.communicate(timeout=100)
    assert caller.returncode == 0, err
    return out, err


def held_by(pid):
    held = set()
    with contextlib.suppress(OSError):
        for number in os.listdir(f"/proc/{pid}/fd"):
            with contextlib.suppress(OSError):
                held.add(os.readlink(f"/proc/{pid}/fd/{number}"))
    return held - {os.devnull}


def children_of(caller):
    return set(processes_in(caller)) - {caller.pid}


def test_a_subprocess_sees_its_input_end_during_a_search(method, tmp_path):
    text = """
        import subprocess, bobpy

        model = bobpy.Model()
        model.all_different(model.integers("x", 11, 1, 11))
        sorter = subprocess.Popen(["sort"], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)
        with bobpy.solutions(model) as search:
            print(next(iter(search)), file=sorter.stdin)
            sorter.stdin.close()
            print(sorter.wait(timeout=60))
    """
    assert outputs_of(text, tmp_path) == ("0\n", "")


@pytest.mark.parametrize(
    "options", ["strategies='model'", "strategies='cpsat'", "strategies='cpsat', runner='thread'"]
)
def test_no_worker_replacement_or_guard_holds_a_descriptor_of_the_callers(method, options, tmp_path):
    (tmp_path / "hard.fzn").write_text(golomb(14))  # CP-SAT refutes the pigeons before it can be seen.
    text = f"""
        import os, resource, socket, bobpy

        file, sockets, (inheritable, other) = open("data", "w"), socket.socketpair(), os.pipe()
        os.set_inheritable(inheritable, True)
        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 5000), hard))
        os.dup2(os.pipe()[1], min(hard, 5000) - 1)
        resource.setrlimit(resource.RLIMIT_NOFILE, (500, hard))
        print(flush=True)
        input()
        bobpy.solve("hard.fzn", cores=1, {options})
    """
    with program(text, tmp_path) as caller:
        caller.stdout.readline()
        callers = held_by(caller.pid)
        assert len(callers) == 8
        print(file=caller.stdin, flush=True)
        processes = 1 if "model" in options else 2 if "thread" in options else 3

        def started_without_them(former):
            now = children_of(caller) - former
            return len(now) == processes and not any(held_by(pid) & callers for pid in now)

        wait_until(lambda: started_without_them(set()))
        if "thread" not in options:
            first = children_of(caller)
            # A worker that outlived its solver would drop the strategy, and so end the search.
            for number, pid in product((signal.SIGSTOP, signal.SIGKILL), first):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, number)
            wait_until(lambda: started_without_them(first))
        caller.kill()
        wait_until(lambda: not processes_in(caller))


def test_a_file_of_the_callers_is_an_error_in_a_tree_and_never_another_file(tmp_path):
    text = """
        import os, bobpy

        data = open("data", "w+b", buffering=0)
        for use in (lambda: data.write(b"stray"), data.read):
            def children(node):
                own = [open("own", "a+") for _ in range(20)]
                use()
                return []

            try:
                bobpy.count(bobpy.Tree(0, children), cores=1)
            except OSError as error:
                print(error.strerror, "open it inside the function" in error.__notes__[-1])
    """
    assert outputs_of(text, tmp_path)[0] == "Bad file descriptor True\n" * 2
    assert (tmp_path / "own").read_text() == (tmp_path / "data").read_text() == ""


def test_a_tree_logs_to_the_callers_file_and_prints_to_standard_error(tmp_path):
    text = """
        import contextlib, logging, sys, bobpy

        def children(node):
            logging.warning("logged")
            print("printed")
            return []

        with open("out", "w") as out, contextlib.redirect_stdout(out):
            handlers = [logging.FileHandler("log", "w"), logging.StreamHandler(out)]
            logging.basicConfig(handlers=handlers, format="%(message)s")
            logging.warning("before")
            print("buffered")
            bobpy.count(bobpy.Tree(0, children), cores=1)
    """
    out, err = outputs_of(text, tmp_path)
    assert (out, set(err.split())) == ("", {"logged", "printed"})
    log = (tmp_path / "log").read_text().split()
    assert (log[0], set(log[1:])) == ("before", {"logged"})
    assert (tmp_path / "out").read_text().split()[:2] == ["before", "buffered"]


def test_all_that_workers_print_arrives(method, tmp_path):
    text = """
        import os, bobpy

        def children(node, caller=os.getpid()):
            if os.getpid() != caller and node == 1:
                print("x" * 300_000)
                os.write(1, b"native")
            return [1] * (node == 0)

        print(bobpy.count(bobpy.Tree(0, children), cores=1).count)
    """
    assert outputs_of(text, tmp_path) == ("2\n", "x" * 300_000 + "\nnative")


@pytest.mark.parametrize(
    ("redirections", "prelude"),
    [
        ("", "sys.stdin = sys.stdout = sys.stderr = None"),
        ("", "sys.stdin.close(); sys.stdout.close(); sys.stderr.close()"),
        ("", "os.closerange(0, 3)"),
        ("<&- >&- 2>&-", ""),
        ("<&- >&- 2>&-", "files = [open('data', 'a') for _ in range(3)]"),
    ],
)
def test_a_call_needs_no_standard_stream(method, redirections, prelude, tmp_path):
    text = f"""
        import os, pathlib, sys, bobpy

        def children(node, caller=os.getpid()):
            if os.getpid() != caller:
                print("printed", flush=True)
                print("printed", file=sys.stderr, flush=True)
            return range(node)

        {prelude}
        golomb = {str(INSTANCES / "golomb-8.fzn")!r}
        answers = [bobpy.solve(golomb, strategies="cpsat", cores=1, runner="thread", gap="90%").count > 0]
        answers += [bobpy.count(bobpy.Tree(5, children), cores=2).count]
        pathlib.Path("answers").write_text(str(answers))
    """
    (tmp_path / "data").touch()
    assert outputs_of(text, tmp_path, redirections)[0] == ""
    assert ((tmp_path / "answers").read_text(), (tmp_path / "data").read_text()) == ("[True, 32]", "")


@pytest.mark.parametrize(("redirections", "output"), [("<&- 2>&-", "724\n"), ("<&- >&- 2>&-", "")])
def test_the_command_needs_no_standard_stream(redirections, output):
    words = [*BOBPY, "solve", INSTANCES / "queens-10.fzn", "--count", "-v", "-p", "1"]
    done = subprocess.run(
        ["sh", "-c", f'exec "$@" {redirections}', "sh", *words], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, output)


@pytest.mark.parametrize("other_fork", [False, True])
def test_a_worker_in_native_code_ends_with_a_killed_caller_that_called_from_a_thread(
    method, other_fork, tmp_path
):
    text = f"""
        import ctypes, os, threading, time, bobpy

        def children(node, caller=os.getpid()):
            if os.getpid() != caller:
                open("stuck", "w").close()
                while True:
                    ctypes.PyDLL(None).pause()  # Through PyDLL, the interpreter's lock is held.
            return []

        threading.Thread(target=lambda: bobpy.count(bobpy.Tree(0, children), cores=1)).start()
        while not os.path.exists("stuck"):
            time.sleep(0.01)
        if {other_fork} and not os.fork():
            time.sleep(1000)
        print(flush=True)
    """
    with program(text, tmp_path) as caller:
        caller.stdout.readline()
        assert len(children_of(caller)) == 1 + other_fork
        caller.kill()
        wait_until(lambda: len(processes_in(caller)) == other_fork)


def test_workers_outlive_the_thread_that_started_them(method, tmp_path):
    text = """
        import threading, bobpy

        search = bobpy.solutions(bobpy.Tree(16, range), cores=2)
        first = threading.Thread(target=next, args=(search,))
        first.start()
        first.join()
        print(1 + sum(1 for _ in search), search.result.notes)
    """
    assert outputs_of(text, tmp_path) == (f"{2**16} ()\n", "")


def test_without_linuxs_signal_a_thread_ends_the_child(tmp_path):
    text = """
        import fcntl
        from bobpy.processes.supervisor import Child

        def spin():
            print(flush=True)
            while True:
                pass

        del fcntl.F_SETSIG
        (child := Child()).fork(spin)
        input()
    """
    with program(text, tmp_path) as caller:
        caller.stdout.readline()
        assert len(children_of(caller)) == 1
        caller.kill()
        wait_until(lambda: not processes_in(caller))


def test_a_caller_with_threads_is_not_forked_because_it_has_used_multiprocessing(tmp_path):
    text = """
        import multiprocessing
        from bobpy.processes.supervisor import may_fork

        with multiprocessing.Pool(1):
            print(may_fork())
    """
    assert outputs_of(text, tmp_path) == ("False\n", "")


def test_searches_leave_no_descriptor_open(method, tmp_path):
    text = """
        import os, socket, bobpy

        socket.setdefaulttimeout(1e-6)
        before = os.listdir("/proc/self/fd")
        print(bobpy.count(bobpy.Tree(8, range), cores=2).count, os.listdir("/proc/self/fd") == before)
    """
    assert outputs_of(text, tmp_path) == ("256 True\n", "")


def test_feature_extraction_holds_only_its_input_and_ends_with_a_killed_parent():
    (source, unfinished), (stray, other) = os.pipe(), os.pipe()
    names = [os.readlink(f"/proc/self/fd/{descriptor}") for descriptor in (source, stray)]
    with start(
        "features", f"/dev/fd/{source}", INSTANCES / "queens-10.fzn", "-p", 1, pass_fds=[source, stray]
    ) as parent:
        try:
            wait_until(lambda: [held_by(pid) & set(names) for pid in children_of(parent)] == [{names[0]}])
            parent.kill()
            wait_until(lambda: not processes_in(parent))
        finally:
            parent.kill()
            for descriptor in (source, unfinished, stray, other):
                os.close(descriptor)
