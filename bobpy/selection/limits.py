"""How large recorded runs may be. Tables are dense, so a small file could otherwise ask for any memory."""

import contextlib
import re
import unicodedata
from collections.abc import Iterator

from bobpy.errors import InputError
from bobpy.formats.text import FilePath, read_text

FILE_BYTES = 64 << 20
#: In the text formats other than JSON.
LINES, LINE_LENGTH = 2_000_000, 1_000_000
INSTANCES, MEMBERS, FEATURES = 100_000, 1024, 10_000
#: Instances times members, and instances times features, whether or not each is given.
RUNS, FEATURE_VALUES = 1_000_000, 10_000_000
SOLUTIONS = 3_000_000
#: Seconds. Outside these, shares and sums of times would leave the range of floats.
SHORTEST_LIMIT, LONGEST_LIMIT = 1e-6, 1e15

TOO_LARGE = f"larger than the limit of {FILE_BYTES >> 20} MiB for recorded runs"


class TooLarge(ValueError):
    """The reader knows the file and the line."""


def read_limited(path: FilePath) -> str:
    return read_text(path, FILE_BYTES)


def check_counts(instances: int, members: int, features: int, solutions: int) -> None:
    for count, limit, what in (
        (instances, INSTANCES, "instances"),
        (members, MEMBERS, "members"),
        (features, FEATURES, "features"),
        (instances * members, RUNS, "runs (instances times members)"),
        (instances * features, FEATURE_VALUES, "feature values (instances times features)"),
        (solutions, SOLUTIONS, "solutions"),
    ):
        if count > limit:
            raise TooLarge(f"there are more {what} than the limit of {limit:,}")


def check_time_limit(seconds: float) -> None:
    """Raises ValueError."""
    if not SHORTEST_LIMIT <= seconds <= LONGEST_LIMIT:
        raise ValueError(f"the time limit must be {SHORTEST_LIMIT:g} to {LONGEST_LIMIT:g} s, not {seconds:g}")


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
