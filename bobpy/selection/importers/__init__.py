"""Reads recorded runs in any of the formats: ours, sunny-cp's, CSV and ASlib."""

import os
from collections.abc import Sequence
from pathlib import Path

from bobpy.errors import InputError
from bobpy.formats.text import FilePath, display_name
from bobpy.selection import store
from bobpy.selection.importers import aslib, spreadsheet, sunny_cp
from bobpy.selection.importers.assembler import KnowledgeAssembler
from bobpy.selection.knowledge import KnowledgeBase
from bobpy.selection.limits import read_limited, text_of


def read_records(paths: Sequence[FilePath], time_limit: float | None = None) -> KnowledgeBase:
    """From a knowledge base, an ASlib folder, a folder with runs.* and features.*, or those two files.

    `time_limit` is the one that the runs were recorded with, or a lower one.
    """
    if len(paths) == 1 and os.path.isdir(paths[0]):
        folder = Path(paths[0])
        if any(folder.glob("algorithm_runs.arff*")):
            return aslib.read(folder, time_limit)
        paths = [_only_file(folder, "runs"), _only_file(folder, "features")]
    if len(paths) == 1:
        text, name = read_limited(paths[0]), display_name(paths[0])
        if not text.lstrip().startswith("{"):
            raise InputError("this is not a knowledge base; after a file of runs, name one of features", name)
        base = store.parse(text, name)
        base.time_limit = min(base.time_limit, time_limit or base.time_limit)
        return base
    if len(paths) != 2:
        raise InputError("give one knowledge base, one folder, or a file of runs and a file of features")
    runs, features = ((text_of(path), display_name(path)) for path in paths)
    return parse_pair(runs, features, time_limit)


def parse_pair(runs: tuple[str, str], features: tuple[str, str], time_limit: float | None) -> KnowledgeBase:
    """Each file is its text and its name."""
    assembler = KnowledgeAssembler(runs[1], time_limit)
    (sunny_cp if sunny_cp.recognises(runs[0]) else spreadsheet).read_runs(*runs, assembler)
    (sunny_cp if sunny_cp.recognises(features[0]) else spreadsheet).read_features(*features, assembler)
    return assembler.finish(features[1])


def _only_file(folder: Path, stem: str) -> Path:
    found = sorted(folder.glob(f"{stem}.*"))
    if len(found) != 1:
        cause = f"expected an ASlib scenario or one file named {stem}.*, and found {len(found)}"
        raise InputError(cause, str(folder))
    return found[0]
