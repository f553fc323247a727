"""bobpy solve"""

import argparse
import sys
import time

from bobpy.cli import flags, sunny_flags
from bobpy.cli.flags import natural, setting
from bobpy.cli.terminal import Interrupted, Interrupts, warn
from bobpy.run.delivery import Style, run_and_print, show_progress
from bobpy.run.instance import Instance
from bobpy.run.options import Options
from bobpy.run.preparation import load_and_simplify, nothing_yet, prepare
from bobpy.runners.aborting import die_after
from bobpy.runners.launch.handover import CHECKPOINT, scratch_file
from bobpy.runners.ranks import launched, leading
from bobpy.search.engine import Task

#: What MPI may take to start, beyond the time limit.
_MEETING_SECONDS = 20
_EXAMPLES = """examples:
  bobpy solve instances/golomb-8.fzn
  bobpy solve instances/queens-10.fzn --count
  bobpy solve model.mzn data.dzn -i -t 60000 --checkpoint run.ckpt"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    flags.add_problem(parser)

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

    search = parser.add_argument_group("how to search")
    flags.add_search(search)
    how = search.add_argument
    how("-f", "--free-search", action="store_true", help="do not favour the model's search annotation")
    how("--initial", metavar="FILE", help="start from an earlier answer or checkpoint; it need not fit")
    how("--stay-close", action="store_true", help="change the fewest values of that answer, then optimise")
    how("--lns", type=setting, action="append", metavar="KEY=VALUE", help="an option of lns")

    limits = flags.add_limits(parser)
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
    if options.runner == "mpi" and options.time_limit is not None and launched()[1] == 0:
        die_after(options.time_limit + _MEETING_SECONDS)  # A rank may freeze before all have met.
    with leading(options.runner, options.cores) as role:
        if role:
            for line in [*role.machines, *role.warnings] if arguments.verbose else role.warnings:
                warn(line)
            _solve(arguments, options, started)
    return 0


def _solve(arguments: argparse.Namespace, options: Options, started: float) -> None:
    files, style = (
        flags.files(arguments),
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


def _options(arguments: argparse.Namespace) -> Options:
    return Options(
        **flags.search_options(arguments),
        **sunny_flags.options(arguments),
        **{
            name: getattr(arguments, name)
            for name in ("trace", "checkpoint", "resume", "initial", "stay_close")
        },
        free_search=arguments.free_search,
        solution_limit=arguments.num_solutions or None,
        intermediate=arguments.intermediate or arguments.all_solutions or arguments.num_solutions is not None,
        spare_checkpoint=scratch_file(CHECKPOINT),  # So that `bobpy launch` can start it again.
        lns=dict(arguments.lns or ()),
    )


def explain_schedule(instance: Instance, options: Options) -> str:
    """What the mode `sunny` would run, and the known problems that it goes by."""
    from bobpy.selection import planner

    task: Task = "optimise" if instance.optimises else "decide"
    return planner.explain(planner.Planner(instance, task, options), options.workers)
