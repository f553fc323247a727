"""bobpy plot"""

import argparse
import os

from bobpy.errors import InputError
from bobpy.formats.text import refuse_overwriting, write_atomically, writing
from bobpy.report.searches import read_searches

_KINDS = ("png", "svg", "pdf", "html")
_MOST_TRACES = 24
_EXAMPLES = """examples:
  bobpy solve instances/golomb-8.fzn --trace run.json
  bobpy plot run.json -o run.png
  bobpy plot static.json dynamic.json adaptive.json -o modes.html"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.add_argument(
        "traces",
        metavar="TRACE",
        nargs="+",
        help="written by --trace; several are compared, or joined if resumed",
    )
    parser.add_argument_group("output").add_argument(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help="a .png, .svg or .pdf picture, or an .html report",
    )


def run(arguments: argparse.Namespace) -> int:
    paths, target = arguments.traces, arguments.output
    kind = os.path.splitext(target)[1][1:].lower()
    if kind not in _KINDS:
        raise InputError("the name must end in .png, .svg, .pdf or .html", target)
    if len(traces := read_searches(paths)) > _MOST_TRACES:
        raise InputError(f"at most {_MOST_TRACES} traces can be compared at once")
    refuse_overwriting(target, "the picture", paths, "a trace")
    from bobpy.report.figures import figure, saved
    from bobpy.report.page import page

    data = page(traces) if kind == "html" else saved(figure(traces), kind)
    with writing(target):
        write_atomically(target, data)
    return 0
