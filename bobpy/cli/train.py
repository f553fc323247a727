"""bobpy train"""

import argparse

from bobpy.api import training
from bobpy.api.options import Options
from bobpy.cli.interrupts import Interrupted, Interrupts
from bobpy.cli.messages import tell, warn
from bobpy.cli.values import at_least, milliseconds, size
from bobpy.errors import InputError

EXAMPLES = """\
examples:
  bobpy train problems/ -o mine.kb -t 60000
  bobpy train model.mzn data/*.dzn -o mine.kb --strategies portfolio.toml
  bobpy train --import runs.csv features.csv -o imported.kb
  bobpy solve new.fzn --mode sunny --kb mine.kb
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="FlatZinc, XCSP, a folder of them, or a MiniZinc model and then a data file for each instance",
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="KB",
        help="the knowledge base; training goes on if it exists",
    )
    runs = parser.add_argument_group("runs").add_argument
    runs("--strategies", metavar="S", help=f"as for solve (default: {','.join(training.DEFAULT_MEMBERS)})")
    limit = f"for each run (default: {1000 * training.DEFAULT_TIME_LIMIT:.0f})"
    runs("-t", "--time-limit", type=milliseconds, metavar="MS", help=limit)
    runs(
        "-p", "--cores", type=at_least(1), metavar="P", help="one-core runs at a time (default: one per core)"
    )
    runs("--memory-limit", type=size, metavar="SIZE", help="for each run, as in 2G")
    features = parser.add_argument_group("features").add_mutually_exclusive_group().add_argument
    features("--groups", metavar="G,...", help=f"(default: {','.join(training.DEFAULT_GROUPS)})")
    features("--extractor", metavar="FILE.py", help="compute them with this file's extract(problem)")
    parser.add_argument_group("recorded runs").add_argument(
        "--import",
        dest="importing",
        action="store_true",
        help="run nothing: FILE is an ASlib folder, or files of runs and of features (CSV or sunny-cp's)",
    )


def run(arguments: argparse.Namespace) -> int:
    training.protect_inputs(arguments.output, arguments.files, arguments.extractor, arguments.strategies)
    if arguments.importing:
        return _import(arguments)
    plan = training.plan(
        arguments.files,
        arguments.output,
        arguments.time_limit,
        arguments.strategies,
        arguments.extractor,
        arguments.groups,
    )
    cores = Options(cores=arguments.cores).workers
    try:
        with Interrupts(None):
            errors = training.train(*plan, cores, arguments.memory_limit, tell)
    except Interrupted:
        warn(f"interrupted; {arguments.output} has the finished runs, and the same command goes on")
        return 130
    training.summarise(plan.base, arguments.output, tell, warn)
    return 2 if errors else 0


def _import(arguments: argparse.Namespace) -> int:
    for flag in ("strategies", "cores", "memory_limit", "groups", "extractor"):
        if getattr(arguments, flag) is not None:
            raise InputError(f"--{flag.replace('_', '-')} is of no use with --import, which runs nothing")
    base = training.import_records(arguments.files, arguments.output, arguments.time_limit)
    training.summarise(base, arguments.output, tell, warn)
    return 0
