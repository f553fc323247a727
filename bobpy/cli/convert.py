"""bobpy convert"""

import argparse
import sys

from bobpy.api.conversion import as_minizinc, write_as_minizinc

EXAMPLES = """\
examples:
  bobpy convert queens.xml -o queens.mzn
  bobpy convert queens.xml.lzma | less
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.add_argument("file", metavar="FILE", help="an XCSP 2.1 or XCSP3 instance, compressed or not")
    output = parser.add_argument_group("output")
    output.add_argument(
        "-o", "--output", metavar="OUT", default="-", help="the model (default: standard output)"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.output == "-":
        sys.stdout.buffer.write(as_minizinc(arguments.file))
    else:
        write_as_minizinc(arguments.file, arguments.output)
    return 0
