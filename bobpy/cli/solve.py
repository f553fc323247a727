"""bobpy solve"""

import argparse
import contextlib
import gc
import sys
import time
from typing import TextIO

from bobpy.api.options import Options
from bobpy.api.problem_subject import ProblemSubject
from bobpy.api.result import Result, Statistics
from bobpy.api.session import Session
from bobpy.api.subjects import as_saved, collector_paused
from bobpy.cli import search_flags, sunny_flags
from bobpy.cli.answer import JsonAnswer, TextAnswer
from bobpy.cli.interrupts import Interrupted, Interrupts
from bobpy.cli.keeper import Keeper
from bobpy.cli.messages import warn
from bobpy.cli.transit import rows_in_transit
from bobpy.cli.values import milliseconds, natural, setting, size
from bobpy.formats.load import load
from bobpy.runners.aborting import die_after
from bobpy.runners.launch.handover import CHECKPOINT, scratch_file
from bobpy.runners.ranks import launched, leading
from bobpy.search.engine import SILENCE_LIMIT

#: What MPI may take to start, beyond the time limit.
_MEETING_SECONDS = 20
_EXAMPLES = """examples:
  bobpy solve instances/golomb-8.fzn
  bobpy solve instances/golomb-8.fzn --strategies 4 --cores 12 --mode adaptive -s
  bobpy solve instances/queens-10.fzn --count
  bobpy solve model.mzn data.dzn -i -t 60000 --checkpoint run.ckpt"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    search_flags.add_problem(parser)

    wanted = parser.add_argument_group("what to find and print").add_argument
    wanted("-a", "--all-solutions", action="store_true", help="all solutions; with an objective, as -i")
    wanted("-n", "--num-solutions", type=natural, metavar="K", help="stop after K solutions; 0 means all")
    wanted("-i", "--intermediate", action="store_true", help="print each improving solution")
    wanted("--count", action="store_true", help="print only the number of solutions")
    wanted(
        "--json", action="store_true", help="print a line of JSON for each solution, and one for the result"
    )
    wanted("-s", "--statistics", action="store_true", help="print statistics")
    wanted("-v", "--verbose", action="store_true", help="print progress on standard error")
    wanted("--verify", action="store_true", help="when enumerating, check every solution and not a sample")

    search = parser.add_argument_group("how to search")
    search.add_argument(
        "-p",
        "--cores",
        type=_cores,
        metavar="P|auto",
        help="workers (default: all usable cores; under MPI, 1 for each rank, and auto takes its share)",
    )
    search_flags.add_portfolio(search)
    how = search.add_argument
    how("-f", "--free-search", action="store_true", help="do not favour the model's search annotation")
    how("--runner", metavar="R", help="process (default), thread or mpi")
    how("--deterministic", action="store_true", help="give the same solutions and node count on every run")
    how("--initial", metavar="FILE", help="start from the last solution in this file")
    how("--lns", type=setting, action="append", metavar="KEY=VALUE", help="an option of lns")

    limits = parser.add_argument_group("limits and files").add_argument
    limits(
        "-t",
        "--time-limit",
        type=natural,
        metavar="MS",
        help="stop after so many milliseconds; 0 means never",
    )
    limits("--gap", metavar="G", help="stop when the bound is this near to the objective, as in 1%% or 5")
    limits("--memory-limit", type=size, metavar="SIZE", help="replace a worker above it, as in 2G")
    limits(
        "--silence-limit",
        type=milliseconds,
        default=SILENCE_LIMIT,
        metavar="MS",
        help=f"give up a worker or rank that is silent for so long (default: {1000 * SILENCE_LIMIT:.0f})",
    )
    limits("--checkpoint", metavar="FILE", help="save the search there now and then, and when it stops")
    limits("--resume", metavar="FILE", help="go on from a checkpoint")
    limits("--trace", metavar="FILE", help="record what each core does, for 'bobpy plot'")
    sunny_flags.configure(parser)


def run(arguments: argparse.Namespace) -> int:
    started, options = time.monotonic(), _options(arguments)
    if options.runner == "mpi" and options.time_limit is not None and launched()[1] == 0:
        die_after(options.time_limit + _MEETING_SECONDS)  # A rank may freeze before all have met.
    with leading(options.runner, options.cores) as role:
        if role:
            for line in (*role.machines * arguments.verbose, *role.warnings):
                warn(line)
            _lead(arguments, options, started)
    return 0


def _lead(arguments: argparse.Namespace, options: Options, started: float) -> None:
    with Interrupts(options.time_limit) as interrupts:
        try:
            subject = _read(arguments, options)
            if sunny_flags.explain(arguments, subject, options):
                return
            session = _prepare(arguments, subject, options, started)
            interrupts.divert(session.stop)
        except Interrupted:
            nothing = Statistics(init_time=time.monotonic() - started)
            _answer(arguments, sys.stdout).close(Result("unknown", None, None, None, 0, nothing))
        else:
            _search(arguments, subject, session)


def _cores(text: str) -> int | str:
    return text if text == "auto" else natural(text)


def _options(arguments: argparse.Namespace) -> Options:
    same = (
        "cores",
        "runner",
        "deterministic",
        "verify",
        "memory_limit",
        "silence_limit",
        "trace",
        "checkpoint",
        "resume",
        "initial",
        "gap",
    )
    return Options(
        **search_flags.portfolio_options(arguments),
        **sunny_flags.options(arguments),
        **{name: getattr(arguments, name) for name in same},
        time_limit=arguments.time_limit / 1000 if arguments.time_limit else None,
        free_search=arguments.free_search,
        solution_limit=arguments.num_solutions or None,
        intermediate=arguments.intermediate or arguments.all_solutions or arguments.num_solutions is not None,
        lns=dict(arguments.lns or ()),
    )


def _read(arguments: argparse.Namespace, options: Options) -> ProblemSubject:
    with collector_paused():
        problem = load(arguments.file, arguments.data, as_text=not arguments.json)
        subject = ProblemSubject(as_saved(problem, options.resume))
        gc.freeze()
    return subject


def _prepare(
    arguments: argparse.Namespace, subject: ProblemSubject, options: Options, started: float
) -> Session:
    if subject.optimises and not arguments.count:
        options.checkpoint = options.checkpoint or scratch_file(CHECKPOINT)
    several = arguments.all_solutions or arguments.num_solutions not in (None, 1)
    session = Session(
        subject, search_flags.task_of(subject.optimises, arguments.count, several), options, started
    )
    session.on_note = warn
    if arguments.verbose or sys.stderr.isatty():
        from bobpy.report.status import attach_status

        prints = session.task != "optimise" or options.intermediate
        attach_status(session.observers, subject.objective, arguments.verbose, prints, session.proven_bound)
    return session


def _search(arguments: argparse.Namespace, subject: ProblemSubject, session: Session) -> None:
    at_once = session.task != "optimise" or session.options.intermediate
    reworded = subject.problem.output_model is not None and not (arguments.json or arguments.count)
    with contextlib.ExitStack() as stack:
        stream, in_transit = sys.stdout, stack.enter_context(rows_in_transit(session, reworded))
        if reworded:
            from bobpy.formats.minizinc import model_output

            stream = stack.enter_context(model_output(subject.problem))
        answer, best, keeper = _answer(arguments, stream), [], None
        if session.options.runner == "mpi" and not at_once:
            keeper = stack.enter_context(contextlib.closing(Keeper(stream)))
        try:
            for rows in stack.enter_context(contextlib.closing(session.batches())):
                if at_once:
                    answer.solutions(rows, subject.presenter)
                    in_transit += rows
                    session.unread.clear()
                else:
                    best = rows[-1:]
                    if keeper:
                        keeper.keep(answer.text(best, subject.presenter))
        finally:  # Even a run that fails has checked this one.
            if best:
                answer.solutions(best, subject.presenter)
                if keeper:
                    keeper.keep("")
        answer.close(session.result())


def _answer(arguments: argparse.Namespace, stream: TextIO) -> TextAnswer:
    return (JsonAnswer if arguments.json else TextAnswer)(stream, arguments.count, arguments.statistics)
