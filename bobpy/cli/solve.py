"""bobpy solve"""

import argparse
import sys
import time

from bobpy.api import cluster
from bobpy.api.options import Options
from bobpy.api.pipeline import load_and_simplify, nothing_yet, prepare
from bobpy.api.planning import explain_schedule
from bobpy.api.reporting import Style, run_and_print, show_progress
from bobpy.cli import search_flags, sunny_flags
from bobpy.cli.interrupts import Interrupted, Interrupts
from bobpy.cli.messages import warn
from bobpy.cli.values import milliseconds, natural, setting, size

_EXAMPLES = """examples:
  bobpy solve instances/golomb-8.fzn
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
        default=Options.silence_limit,
        metavar="MS",
        help=f"give up a worker or rank silent for so long (default: {1000 * Options.silence_limit:.0f})",
    )
    limits(
        "--checkpoint",
        metavar="PATH",
        help="save the search there now and then, and when it stops; "
        "in a folder, each problem has its own file and is resumed from it",
    )
    limits("--resume", metavar="FILE", help="go on from a checkpoint")
    limits("--trace", metavar="FILE", help="record what each core does, for 'bobpy plot'")
    sunny_flags.configure(parser)


def run(arguments: argparse.Namespace) -> int:
    started, options = time.monotonic(), _options(arguments)
    with cluster.take_role(options) as role:
        if role:
            for line in (*role.machines * arguments.verbose, *role.warnings):
                warn(line)
            _solve(arguments, options, started)
    return 0


def _solve(arguments: argparse.Namespace, options: Options, started: float) -> None:
    files, style = (
        search_flags.files(arguments),
        Style(arguments.json, arguments.count, arguments.statistics, warn),
    )
    several = arguments.all_solutions or arguments.num_solutions not in (None, 1)
    with Interrupts(options.time_limit) as interrupts:
        try:
            if arguments.show_schedule:
                return print(explain_schedule(load_and_simplify(files), options))
            session = prepare(
                files, "count" if style.counting else "enumerate" if several else "decide", options, started
            )
            show_progress(session, arguments.verbose)
            interrupts.divert(session.stop)
        except Interrupted:
            style.answer(sys.stdout).close(nothing_yet(started))
        else:
            run_and_print(session, style)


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
        spare_checkpoint=cluster.launchers_checkpoint(),
        lns=dict(arguments.lns or ()),
    )
