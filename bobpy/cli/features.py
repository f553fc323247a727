"""bobpy features"""

import argparse
import contextlib

from bobpy.api.describing import GROUP_NAMES, descriptions
from bobpy.api.options import Options
from bobpy.cli.messages import tell, warn
from bobpy.errors import InputError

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
    work.add_argument("--groups", metavar="G,...", help=f"some of {', '.join(GROUP_NAMES)} (default: all)")
    work.add_argument("-p", "--cores", type=int, metavar="P", help="files at a time (default: one per core)")
    output = parser.add_argument_group("output (default: a table)").add_mutually_exclusive_group()
    output.add_argument(
        "--json", action="store_true", help="a line for each file: an object of name to value"
    )
    output.add_argument("--csv", action="store_true", help="a header, then a row for each file")


def run(arguments: argparse.Namespace) -> int:
    cores, status = Options(cores=arguments.cores).workers, 0
    texts = descriptions(
        arguments.files,
        arguments.groups,
        cores,
        "json" if arguments.json else "csv" if arguments.csv else "table",
        tell,
    )
    with contextlib.closing(texts):
        for text in texts:
            if isinstance(text, InputError):
                warn(str(text))
                status = 2
            else:
                print(text, end="", flush=True)
    return status
