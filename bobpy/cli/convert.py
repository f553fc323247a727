"""bobpy convert"""

import argparse
import sys

from bobpy.errors import InputError
from bobpy.formats.text import display_name, read_text, refuse_overwriting, write_atomically, writing
from bobpy.formats.xcsp.reader import read_instance
from bobpy.formats.xcsp.to_minizinc import to_minizinc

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
    name, text = display_name(arguments.file), read_text(arguments.file)
    if not text.lstrip().startswith("<"):
        raise InputError("this is not an XCSP file, which is the only kind that convert reads", name)
    model = to_minizinc(read_instance(text, name)).encode()
    if arguments.output == "-":
        sys.stdout.buffer.write(model)
    else:
        refuse_overwriting(arguments.output, "the model", [arguments.file], "the instance")
        with writing(arguments.output):
            write_atomically(arguments.output, model)
    return 0
