"""bobpy evaluate"""

import argparse
import json

from bobpy.cli.flags import at_least, milliseconds
from bobpy.cli.terminal import warn
from bobpy.formats.overwriting import refuse_overwriting
from bobpy.run.options import SELECTOR_NAMES
from bobpy.selection import summary
from bobpy.selection.evaluation import Evaluation, Trial, evaluate
from bobpy.selection.folds import SPLITS
from bobpy.selection.importers import read_records
from bobpy.selection.store import DEFAULT_KNOWLEDGE_BASE

EXAMPLES = """\
examples:
  bobpy evaluate mine.kb --split family
  bobpy evaluate runs.csv features.csv -t 60000 --selectors all --plot selectors.png
  bobpy evaluate aslib/SAT12-ALL --split scenario --cores 1 --json
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    usual = Trial()
    parser.add_argument(
        "records",
        nargs="*",
        metavar="RECORDS",
        help="a knowledge base, an ASlib folder, a folder with runs.* and features.*, or those two files "
        "(default: bobpy's own knowledge base)",
    )
    test = parser.add_argument_group("cross-validation")
    test.add_argument(
        "--split",
        choices=SPLITS,
        default=usual.split,
        help="how folds are made; family is the honest test for a new model (default: %(default)s)",
    )
    test.add_argument(
        "--folds", type=at_least(2), default=usual.folds, metavar="N", help="(default: %(default)s)"
    )
    test.add_argument(
        "-r", "--seed", type=int, default=usual.seed, help="for the folds (default: %(default)s)"
    )
    test.add_argument(
        "-t", "--time-limit", type=milliseconds, metavar="MS", help="that of the runs, or a lower one"
    )
    choice = parser.add_argument_group("selection")
    choice.add_argument(
        "--selectors",
        default=",".join(usual.selectors),
        metavar="S,...",
        help=f"all, or some of {', '.join(SELECTOR_NAMES)} (default: %(default)s)",
    )
    choice.add_argument(
        "-p",
        "--cores",
        type=_counts,
        default=usual.cores,
        metavar="P,...",
        help="to simulate (default: 1,2,4)",
    )
    choice.add_argument(
        "-k",
        "--neighbours",
        type=at_least(1),
        metavar="K",
        help="(default: the root of the training set's size)",
    )
    choice.add_argument("--backup", metavar="MEMBER", help="(default: the best in the training folds)")
    output = parser.add_argument_group("output (default: a table)")
    output.add_argument("--json", action="store_true", help="print one JSON object")
    output.add_argument(
        "--plot", metavar="FILE", help="also draw the problems proven over time (png, svg, pdf)"
    )


def run(arguments: argparse.Namespace) -> int:
    names = [name.strip() for name in arguments.selectors.split(",")]
    selectors = list(SELECTOR_NAMES if names == ["all"] else dict.fromkeys(names))
    trial = Trial(
        selectors,
        arguments.cores,
        arguments.split,
        arguments.folds,
        arguments.seed,
        arguments.neighbours,
        arguments.backup,
    )
    if arguments.plot:
        summary.check_plot(arguments.plot)
        refuse_overwriting(arguments.plot, "the plot", arguments.records)
    base = read_records(arguments.records or [DEFAULT_KNOWLEDGE_BASE], arguments.time_limit)
    evaluations: list[Evaluation] = []
    for evaluation in evaluate(base, trial, warn):
        if not arguments.json:
            print(("\n" if evaluations else "") + summary.as_text(evaluation), flush=True)
        evaluations.append(evaluation)
    if arguments.json:
        print(json.dumps(summary.as_json(evaluations)))
    if arguments.plot:
        summary.plot(evaluations, arguments.plot)
    return 0


def _counts(text: str) -> list[int]:
    return sorted({at_least(1)(word) for word in text.split(",")})
