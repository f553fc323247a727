"""The three ways to print one file's features."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence

from bobpy.errors import spelled_out
from bobpy.selection.features.names import GROUPS

#: A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def as_table(file: str, features: Mapping[str, float], groups: Sequence[str]) -> str:
    lines = [spelled_out(file)]
    for group in groups:
        lines.append(f"  {group}")
        lines += [f"    {name:<20}{features[name]:>14.8g}" for name in GROUPS[group]]
    return "\n".join(lines) + "\n"


def as_json(file: str | None, features: Mapping[str, float]) -> str:
    label = {} if file is None else {"file": file}
    return json.dumps(label | {name: _plain(value) for name, value in features.items()}) + "\n"


def csv_header(groups: Sequence[str]) -> str:
    return _csv_line(["file", *(name for group in groups for name in GROUPS[group])])


def as_csv(file: str, features: Mapping[str, float]) -> str:
    # Such a path is a relative one, so with "./" it still names the file.
    label = f"./{file}" if file.lstrip().startswith(_FORMULA_STARTS) else file
    return _csv_line([spelled_out(label), *map(_plain, features.values())])


def _csv_line(cells: Iterable[str | float]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerow(cells)
    return line.getvalue()


def _plain(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
