"""Runs a prepared search of a constraint problem, and prints its solutions and its result."""

import contextlib
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TextIO

from bobpy.errors import InputError
from bobpy.formats.output import SEPARATOR
from bobpy.run.output import JsonAnswer, TextAnswer
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.session import Session

#: The pipes and buffers between bobpy and its reader are taken to hold at most this many bytes.
_BUFFERED_BYTES = 1 << 20
#: Each text ends with a zero byte. One that was cut short does not count.
_PROGRAM = """
import os, signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
kept = rest = b""
while data := os.read(0, 1 << 20):
    *whole, rest = (rest + data).split(bytes(1))
    kept = whole[-1] if whole else kept
open(1, "wb").write(kept)
"""


class Style(NamedTuple):
    """How an answer is printed."""

    json: bool
    #: Only the number of solutions.
    counting: bool
    statistics: bool
    warn: Callable[[str], None]

    def answer(self, stream: TextIO) -> TextAnswer:
        return (JsonAnswer if self.json else TextAnswer)(stream, self.counting, self.statistics, self.warn)


def show_progress(session: Session, verbose: bool) -> None:
    """On standard error: a live line on a terminal, and elsewhere plain lines if `verbose`."""
    if verbose or sys.stderr.isatty():
        from bobpy.report.status import attach_status

        objective = session.instance.objective
        attach_status(session.observers, objective, verbose, _prints_each(session), session.proven_bound)


def run_and_print(session: Session, style: Style) -> None:
    instance, at_once = session.instance, _prints_each(session)
    assert isinstance(instance, ProblemInstance)
    session.on_note = style.warn
    reworded = instance.problem.minizinc is not None and not (style.json or style.counting)
    with contextlib.ExitStack() as stack:
        stack.enter_context(_recalling_unread(session, reworded))
        stream = sys.stdout
        if reworded and instance.problem.output_model is not None:
            from bobpy.formats.minizinc.output import model_output

            stream = stack.enter_context(model_output(instance.problem))
        # Standard output is the answer's alone, whatever a plug-in on a thread, or Ray, prints.
        if session.options.runner == "ray":  # It may still speak after the search.
            sys.stdout = sys.stderr
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        answer, best, last_resort = style.answer(stream), list[Any](), None
        if session.options.runner == "mpi" and not at_once:
            last_resort = stack.enter_context(contextlib.closing(LastResort(stream)))
        try:
            for rows in stack.enter_context(contextlib.closing(session.batches())):
                if at_once:
                    answer.solutions(rows, instance.presenter)
                    session.outbox.confirm()
                else:
                    best = rows[-1:]
                    if last_resort:
                        last_resort.keep(answer.text(best, instance.presenter))
        finally:  # Even a run that fails has checked this one.
            if best:
                answer.solutions(best, instance.presenter)
                if last_resort:
                    last_resort.keep("")
        if style.json and session.task in ("decide", "optimise") and session.has_row():
            answer.indices = instance.indices
        answer.close(result := session.result())
    if result.status == "unsatisfiable" and sys.stderr.isatty() and sys.stdout.isatty():
        style.warn("'bobpy explain' with the same files says which constraints conflict")


def _prints_each(session: Session) -> bool:
    return session.task != "optimise" or session.options.intermediate


@contextlib.contextmanager
def _recalling_unread(session: Session, reworded: bool) -> Iterator[None]:
    """Solutions that were written to a pipe may be unread. If the pipe breaks, a checkpoint keeps them.

    `reworded` means that MiniZinc prints them, at a length of its own.
    """
    values = 0 if reworded else sum(len(output.variables) for output in session.instance.problem.outputs)
    if is_kept := session.task == "enumerate" and session.options.checkpoint is not None:
        session.outbox.allow_recall(1 + _BUFFERED_BYTES // (len(SEPARATOR) + 2 * values))
    try:
        yield
    except (OSError, InputError) as error:
        if is_kept and (reworded or isinstance(error, ConnectionError)):
            session.recall()
        raise


class LastResort:
    """Prints the best solution if this process is killed before it can.

    When any rank dies, most launchers kill the others at once, rank 0 too. So a small process in a session of
    its own holds the text of the best solution, and writes it when its input ends.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._process: subprocess.Popen[bytes] | None = None

    def keep(self, text: str) -> None:
        """In place of the last. It is a safeguard, so its own failure must not end the search."""
        with contextlib.suppress(OSError):
            if self._process is None:
                command = [sys.executable, "-I", "-S", "-c", _PROGRAM]
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=self._stream.fileno(), start_new_session=True
                )
            assert self._process.stdin
            self._process.stdin.write(text.encode() + bytes(1))
            self._process.stdin.flush()

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.communicate()
