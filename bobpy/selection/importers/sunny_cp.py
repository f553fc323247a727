"""The files of sunny-cp: `instance|[numbers]`, and `instance|solver|goal|answer|time|value|{time: value}`."""

import re
from collections.abc import Callable

from bobpy.selection.importers.assembler import KnowledgeAssembler, goal_of, status_of
from bobpy.selection.knowledge import RecordedRun, family_of, numbered_features
from bobpy.selection.limits import blaming, lines_of, number_in

# The dictionaries were written by Python 2, with keys such as u'8.0'.
_PUNCTUATION = str.maketrans({**dict.fromkeys("{}u'\""), ":": " ", ",": " "})


def recognises(text: str) -> bool:
    return re.match(r"[^\n]*\|\s*[\[{]", text.lstrip()) is not None


def read_runs(text: str, name: str, assembler: KnowledgeAssembler) -> None:
    def read(fields: list[str]) -> None:
        instance, solver, goal_word, answer, time, _, trace = fields
        numbers = [number_in(word) for word in trace.translate(_PUNCTUATION).split()]
        if len(numbers) % 2 or not trace.endswith("}"):
            raise ValueError("expected the solutions as {time: value, ...}")
        goal = goal_of(goal_word)
        run = RecordedRun(
            status_of(answer, goal), number_in(time), tuple(sorted(zip(numbers[::2], numbers[1::2])))
        )
        assembler.add_run(instance, solver, goal, run, _family)

    _each_line(text, name, "instance|solver|goal|answer|time|value|{time: value}", read)


def read_features(text: str, name: str, assembler: KnowledgeAssembler) -> None:
    def read(fields: list[str]) -> None:
        if not (fields[1].startswith("[") and fields[1].endswith("]")):
            raise ValueError("expected the features as [number, ...]")
        values = [number_in(word) for word in fields[1][1:-1].replace("?", "nan").split(",")]
        if not assembler.feature_names:
            assembler.name_features(numbered_features(len(values)))
        assembler.add_features(fields[0], values)

    _each_line(text, name, "instance|[features]", read)


def _each_line(text: str, name: str, layout: str, read: Callable[[list[str]], None]) -> None:
    width = layout.count("|") + 1
    for number, line in lines_of(text, name):
        fields = [field.strip() for field in line.split("|")]
        with blaming(name, number):
            if len(fields) == width:
                read(fields)
            elif any(fields):
                raise ValueError(f"expected {layout}")


def _family(instance: str) -> str:
    """An instance is named MODEL_AND_DATA. A model sits in collection/family/, or loose in a collection."""
    parts = instance.split("_AND_")[0].split("/")
    return family_of(parts[1] if len(parts) > 2 else parts[-1].removeprefix("normalized-"))
