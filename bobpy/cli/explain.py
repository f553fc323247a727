"""bobpy explain"""

import argparse
import contextlib
import json

from bobpy.cli import flags
from bobpy.cli.terminal import Interrupted, Interrupts
from bobpy.run.explanation import Explainer
from bobpy.run.options import Options
from bobpy.run.preparation import Files

_EXAMPLES = """examples:
  bobpy explain roster.mzn ward.dzn
  bobpy explain model.fzn -t 60000 --json"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    flags.add_problem(parser)
    flag = parser.add_argument
    flag(
        "-p", "--cores", type=flags.at_least(1), metavar="P", help="solves at a time (default: one per core)"
    )
    flag(
        "-t", "--time-limit", type=flags.natural, metavar="MS", help="then give the smallest conflict so far"
    )
    flag("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    options = Options(cores=arguments.cores, time_limit=flags.seconds(arguments.time_limit))
    explainer = Explainer(Files(arguments.file, arguments.data), options)
    with contextlib.suppress(Interrupted), Interrupts(None):
        explainer.run()
    found = explainer.explanation()
    constraints = [{**one._asdict(), "indices": dict(one.indices)} for one in found.constraints]
    record = {"status": found.status, "minimal": found.minimal, "constraints": constraints}
    print(json.dumps(record) if arguments.json else found)
    return 0
