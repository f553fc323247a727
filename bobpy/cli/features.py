"""bobpy features"""

import argparse
import contextlib
from collections.abc import Iterable, Sequence

from bobpy.api.options import Options
from bobpy.cli.messages import tell, warn
from bobpy.errors import InputError
from bobpy.formats.text import display_name
from bobpy.selection.features import layout
from bobpy.selection.features.batch import extract_all, sources_in
from bobpy.selection.features.names import GROUPS, choose
from bobpy.selection.sources import Source

EXAMPLES = """\
examples:
  bobpy features model.fzn
  bobpy features model.mzn data.dzn --groups variables,constraints --json
  bobpy features *.fzn *.xml --csv > features.csv
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="FlatZinc, XCSP, or a MiniZinc model followed by its data"
    )
    work = parser.add_argument_group("extraction")
    work.add_argument("--groups", metavar="G,...", help=f"some of {', '.join(GROUPS)} (default: all)")
    work.add_argument("-p", "--cores", type=int, metavar="P", help="files at a time (default: one per core)")
    output = parser.add_argument_group("output (default: a table)").add_mutually_exclusive_group()
    output.add_argument(
        "--json", action="store_true", help="a line for each file: an object of name to value"
    )
    output.add_argument("--csv", action="store_true", help="a header, then a row for each file")


def run(arguments: argparse.Namespace) -> int:
    groups, sources = choose(arguments.groups), sources_in(arguments.files)
    cores = Options(cores=arguments.cores).workers
    if arguments.csv:
        print(layout.csv_header(groups), end="", flush=True)
    with contextlib.closing(extract_all(sources, groups, cores)) as outcomes:
        return _print(arguments, sources, groups, outcomes)


def _print(
    arguments: argparse.Namespace,
    sources: Sequence[Source],
    groups: Sequence[str],
    outcomes: Iterable[tuple[int, dict[str, float] | InputError]],
) -> int:
    finished: dict[int, str] = {}
    printed = status = 0
    for count, (index, outcome) in enumerate(outcomes, 1):
        file = " ".join(map(display_name, (sources[index].path, *sources[index].data)))
        if isinstance(outcome, InputError):
            warn(str(outcome))
            finished[index], status = "", 2
        elif arguments.json:
            finished[index] = layout.as_json(file if len(sources) > 1 else None, outcome)
        else:
            table = layout.as_csv(file, outcome) if arguments.csv else layout.as_table(file, outcome, groups)
            finished[index] = table
        if len(sources) > 1:
            tell(f"[{count}/{len(sources)}] {file}")
        while printed in finished:  # In the order of the command line, whichever finishes first.
            print(finished.pop(printed), end="", flush=True)
            printed += 1
    return status
