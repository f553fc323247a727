import os
import signal
import subprocess
import sys

import pytest

from bobpy.errors import InputError
from bobpy.formats.minizinc.compiler import compile_model
from bobpy.formats.minizinc.output import model_output
from tests.support.programs import require

PRELUDE = """
import signal, sys, time
from bobpy.formats.minizinc.compiler import compile_model
from bobpy.formats.minizinc.output import model_output
with model_output(compile_model(sys.argv[1])) as out:
    def show(x):
        print(f"x = {x};\\n----------", file=out, flush=True)
"""


@pytest.fixture
def model(tmp_path):
    require("minizinc")
    (tmp_path / "m.mzn").write_text('var int: x; output ["größe \\(x) \\([7, 8][1 + (fix(x) < 0) * 2])\\n"];')
    return tmp_path / "m.mzn"


def start(model, body):
    command = [sys.executable, "-c", PRELUDE + body, model]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdout=pipe, stderr=pipe, encoding="utf-8", start_new_session=True)


def test_solutions_take_the_models_form_and_the_rest_passes_through(model, capsys):
    with model_output(compile_model(model)) as out:
        out.write("x = 4;\n----------\n==========\n%%%mzn-stat: nodes=3\n%%%mzn-stat-end\n")
    assert (
        capsys.readouterr().out
        == "größe 4 7\n----------\n==========\n%%%mzn-stat: nodes=3\n%%%mzn-stat-end\n"
    )


def test_an_output_item_that_fails_is_reported(model):
    with (
        pytest.raises(InputError, match="could not print a solution"),
        model_output(compile_model(model)) as out,
    ):
        out.write("x = -1;\n----------\n")


def test_solutions_come_at_once_and_an_interrupt_does_not_lose_the_last(model):
    body = """
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        show(1)
        for _ in range(6000): time.sleep(0.01)
    except KeyboardInterrupt:
        show(2)
    """
    with start(model, body) as process:
        assert process.stdout.readline() == "größe 1 7\n"
        os.killpg(process.pid, signal.SIGINT)
        assert process.stdout.read() == "----------\ngröße 2 7\n----------\n"


def test_a_closed_pipe_reaches_the_writer_as_a_broken_pipe(model):
    with start(model, "    for x in range(10**9): show(x)") as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read().splitlines()[-1] == "BrokenPipeError"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_reported(model, monkeypatch):
    with open("/dev/full", "w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        with pytest.raises(OSError, match="standard output"), model_output(compile_model(model)) as out:
            out.write("x = 4;\n----------\n")
