"""How large recorded runs may be. Tables are dense, so a small file could otherwise ask for any memory."""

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
