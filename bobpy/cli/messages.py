"""What goes to standard error. A message may quote a file, so it is kept short and fit for a terminal."""

import sys

from bobpy.errors import abridged, spelled_out

#: Of a longer line only the start, which has the place, and the end, which has the advice, are shown.
_LONGEST_LINE = 600


def tell(text: str) -> None:
    print("\n".join(map(_tidy, text.split("\n"))), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    tell(f"bobpy: {text}")


def _tidy(line: str) -> str:
    return "\t".join(map(spelled_out, abridged(line, _LONGEST_LINE, " ... ").split("\t")))
