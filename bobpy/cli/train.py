"""bobpy train"""

import argparse
import os

from bobpy.api import training
from bobpy.api.options import Options
from bobpy.api.portfolio import BUILT_IN, files_in, resolve
from bobpy.cli.interrupts import Interrupted, Interrupts
from bobpy.cli.messages import tell, warn
from bobpy.cli.values import at_least, milliseconds, size
from bobpy.errors import InputError
from bobpy.formats.overwriting import refuse_overwriting
from bobpy.selection import extractors, store
from bobpy.selection.features.names import choose
from bobpy.selection.importers import read_records
from bobpy.selection.knowledge import KnowledgeBase
from bobpy.selection.sources import sources_in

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
    features("--groups", metavar="G,...", help=f"(default: {','.join(extractors.QUICK_GROUPS)})")
    features("--extractor", metavar="FILE.py", help="compute them with this file's extract(problem)")
    parser.add_argument_group("recorded runs").add_argument(
        "--import",
        dest="importing",
        action="store_true",
        help="run nothing: FILE is an ASlib folder, or files of runs and of features (CSV or sunny-cp's)",
    )


def run(arguments: argparse.Namespace) -> int:
    inputs = [*arguments.files, arguments.extractor, *files_in(arguments.strategies)]
    refuse_overwriting(arguments.output, "the knowledge base", inputs)
    if arguments.importing:
        return _import(arguments)
    sources, base = sources_in(arguments.files), training.open_base(arguments.output, arguments.time_limit)
    portfolio = arguments.strategies
    if portfolio is None:
        portfolio = base.members or training.DEFAULT_MEMBERS
        for name in portfolio:
            if name not in BUILT_IN:
                raise base.needs_portfolio(name)
    if arguments.extractor is not None:
        extract = extractors.from_file(arguments.extractor)
    else:
        groups = arguments.groups or extractors.groups_with(base.feature_names) or extractors.QUICK_GROUPS
        extract = extractors.built_in(choose(groups))
    members, cores = resolve(portfolio), Options(cores=arguments.cores).workers
    try:
        with Interrupts(None):
            errors = training.train(base, sources, members, extract, cores, arguments.memory_limit, tell)
    except Interrupted:
        warn(f"interrupted; {arguments.output} has the finished runs, and the same command goes on")
        return 130
    _summarise(base, arguments.output)
    return 2 if errors else 0


def _import(arguments: argparse.Namespace) -> int:
    for flag in ("strategies", "cores", "memory_limit", "groups", "extractor"):
        if getattr(arguments, flag) is not None:
            raise InputError(f"--{flag.replace('_', '-')} is of no use with --import, which runs nothing")
    if os.path.isfile(arguments.output):
        raise InputError("it exists, and importing would replace it; name a new file", arguments.output)
    base = read_records(arguments.files, arguments.time_limit)
    store.save(base, arguments.output)
    _summarise(base, arguments.output)
    return 0


def _summarise(base: KnowledgeBase, name: str) -> None:
    for warning in base.warnings():
        warn(warning)
    tell(
        f"{name}: {len(base.instances)} instances, {len(base.members)} members, "
        f"{len(base.feature_names)} features, a limit of {base.time_limit:g} s"
    )
