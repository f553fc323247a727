"""Extracts the features of many files."""

from collections.abc import Generator, Sequence

from bobpy.errors import InputError
from bobpy.selection.features import extract_file, modules_of
from bobpy.selection.isolation import each_in_a_process
from bobpy.selection.sources import Source, is_data_for


def sources_in(paths: Sequence[str]) -> list[Source]:
    """Unlike in training, all the data files after a MiniZinc model make one instance."""
    sources: list[Source] = []
    for path in paths:
        if sources and is_data_for(sources[-1], path):
            sources[-1] = Source(sources[-1].path, (*sources[-1].data, path))
        else:
            sources.append(Source(path))
    return sources


def extract_all(
    sources: Sequence[Source], groups: Sequence[str], cores: int
) -> Generator[tuple[int, dict[str, float] | InputError], None, None]:
    """The index of each source as it finishes, with its features or why it has none."""
    modules_of(groups)  # The processes inherit the imports.
    return each_in_a_process(sources, lambda index: [extract_file(*sources[index], groups)], cores)
