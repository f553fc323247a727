"""Prints the features of many files."""

import contextlib
from collections.abc import Callable, Generator, Sequence
from typing import Literal

from bobpy.errors import InputError
from bobpy.formats.text import display_name
from bobpy.selection.features import layout
from bobpy.selection.features.batch import extract_all, sources_in
from bobpy.selection.features.names import GROUPS, choose

GROUP_NAMES = tuple(GROUPS)


def descriptions(
    paths: Sequence[str],
    wanted: str | None,
    cores: int,
    form: Literal["table", "json", "csv"],
    tell: Callable[[str], None],
) -> Generator[str | InputError, None, None]:
    """A text for each problem in the order given, and an error as soon as one cannot be described."""
    groups, sources = choose(wanted), sources_in(paths)
    if form == "csv":
        yield layout.csv_header(groups)
    finished: dict[int, str] = {}
    given = 0
    with contextlib.closing(extract_all(sources, groups, cores)) as outcomes:
        for count, (index, outcome) in enumerate(outcomes, 1):
            file = " ".join(map(display_name, (sources[index].path, *sources[index].data)))
            if isinstance(outcome, InputError):
                finished[index] = ""
                yield outcome
            elif form == "json":
                finished[index] = layout.as_json(file if len(sources) > 1 else None, outcome)
            elif form == "csv":
                finished[index] = layout.as_csv(file, outcome)
            else:
                finished[index] = layout.as_table(file, outcome, groups)
            if len(sources) > 1:
                tell(f"[{count}/{len(sources)}] {file}")
            while given in finished:
                yield finished.pop(given)
                given += 1
