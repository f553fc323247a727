"""bobpy plot"""

import argparse

from bobpy.api.pictures import write_picture

_EXAMPLES = """examples:
  bobpy solve instances/golomb-8.fzn --trace run.json
  bobpy plot run.json -o run.png
  bobpy plot static.json dynamic.json adaptive.json -o modes.html"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.add_argument("traces", metavar="TRACE", nargs="+", help="written by --trace; several are compared")
    parser.add_argument_group("output").add_argument(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help="a .png, .svg or .pdf picture, or an .html report",
    )


def run(arguments: argparse.Namespace) -> int:
    write_picture(arguments.traces, arguments.output)
    return 0
