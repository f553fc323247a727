"""Runs a prepared search of a constraint problem, and prints its solutions and its result."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TextIO

from bobpy.api.problem_instance import ProblemInstance
from bobpy.api.reporting.answer import JsonAnswer, TextAnswer
from bobpy.api.reporting.last_resort import LastResort
from bobpy.api.reporting.transit import rows_in_transit
from bobpy.api.session import Session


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
        stream, in_transit = sys.stdout, stack.enter_context(rows_in_transit(session, reworded))
        if reworded and instance.problem.output_model is not None:
            from bobpy.formats.minizinc import model_output

            stream = stack.enter_context(model_output(instance.problem))
        answer, best, last_resort = style.answer(stream), list[Any](), None
        if session.options.runner == "mpi" and not at_once:
            last_resort = stack.enter_context(contextlib.closing(LastResort(stream)))
        try:
            for rows in stack.enter_context(contextlib.closing(session.batches())):
                if at_once:
                    answer.solutions(rows, instance.presenter)
                    in_transit += rows
                    session.unread.clear()
                else:
                    best = rows[-1:]
                    if last_resort:
                        last_resort.keep(answer.text(best, instance.presenter))
        finally:  # Even a run that fails has checked this one.
            if best:
                answer.solutions(best, instance.presenter)
                if last_resort:
                    last_resort.keep("")
        answer.close(session.result())


def _prints_each(session: Session) -> bool:
    return session.task != "optimise" or session.options.intermediate
