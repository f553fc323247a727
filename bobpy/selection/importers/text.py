"""What the importers share in reading a file: its text, its lines, and the place of a fault."""

import contextlib
import re
import unicodedata
from collections.abc import Iterator

from bobpy.errors import InputError
from bobpy.formats.text import FilePath
from bobpy.selection.limits import LINE_LENGTH, LINES, read_limited


def text_of(path: FilePath) -> str:
    # Names join the files, and systems differ in how they write an accented letter.
    return unicodedata.normalize("NFC", read_limited(path))


def lines_of(text: str, name: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number, one at a time."""
    if text.count("\n") > LINES:
        raise InputError(f"there are more lines than the limit of {LINES:,}", name)
    number, counted = 1, 0
    for match in re.finditer(r"^[^\S\n]*+\S.*", text, re.MULTILINE):
        number, counted = number + text.count("\n", counted, match.start()), match.start()
        if match.end() - counted > LINE_LENGTH:
            raise InputError(f"the line is longer than the limit of {LINE_LENGTH:,} characters", name, number)
        yield number, match[0]


@contextlib.contextmanager
def blaming(name: str, line: int | None = None) -> Iterator[None]:
    """A ValueError becomes a refusal of this place."""
    try:
        yield
    except ValueError as error:
        raise InputError(str(error), name, line) from None


def number_in(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise ValueError(f"'{word.strip()[:40]}' is not a number") from None
