"""bobpy features"""

import argparse
import contextlib
import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence

from bobpy.cli.terminal import tell, warn
from bobpy.errors import InputError, printable
from bobpy.formats.text import display_name
from bobpy.run.options import Options
from bobpy.selection.features import extract_file, modules_of
from bobpy.selection.features.names import GROUPS, choose
from bobpy.selection.isolation import each_in_a_process
from bobpy.selection.sources import Source, is_data_for

EXAMPLES = """\
examples:
  bobpy features model.fzn
  bobpy features model.mzn data.dzn --groups variables,constraints --json
  bobpy features *.fzn *.xml --csv > features.csv
"""
#: A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="FlatZinc, XCSP, or a MiniZinc model followed by its data"
    )
    work = parser.add_argument_group("extraction")
    work.add_argument("--groups", metavar="G,...", help=f"some of {', '.join(GROUPS)} (default: all)")
    work.add_argument("-p", "--cores", type=int, metavar="P", help="files at a time (default: one per core)")
    output = parser.add_argument_group("output (default: a table)").add_mutually_exclusive_group()
    output.add_argument(
        "--json", action="store_true", help="a line for each file: an object of name to value"
    )
    output.add_argument("--csv", action="store_true", help="a header, then a row for each file")


def run(arguments: argparse.Namespace) -> int:
    cores, groups = Options(cores=arguments.cores).workers, choose(arguments.groups)
    sources, status, printed = _sources_in(arguments.files), 0, 0
    if arguments.csv:
        print(_csv_line(["file", *(name for group in groups for name in GROUPS[group])]), end="")
    modules_of(groups)  # The processes inherit the imports.
    outcomes = each_in_a_process(sources, lambda index: [extract_file(*sources[index], groups)], cores)
    # Texts are printed in the order of the files, and an error at once.
    texts: dict[int, str] = {}
    with contextlib.closing(outcomes):
        for count, (index, outcome) in enumerate(outcomes, 1):
            file = " ".join(map(display_name, (sources[index].path, *sources[index].data)))
            if isinstance(outcome, InputError):
                texts[index], status = "", 2
                warn(str(outcome))
            elif arguments.json:
                texts[index] = as_json(file if len(sources) > 1 else None, outcome)
            else:
                texts[index] = as_csv(file, outcome) if arguments.csv else as_table(file, outcome, groups)
            if len(sources) > 1:
                tell(f"[{count}/{len(sources)}] {file}")
            while printed in texts:
                print(texts.pop(printed), end="", flush=True)
                printed += 1
    return status


def _sources_in(paths: Sequence[str]) -> list[Source]:
    """Unlike in training, all the data files after a MiniZinc model make one instance."""
    sources: list[Source] = []
    for path in paths:
        if sources and is_data_for(sources[-1], path):
            sources[-1] = Source(sources[-1].path, (*sources[-1].data, path))
        else:
            sources.append(Source(path))
    return sources


def as_table(file: str, features: Mapping[str, float], groups: Sequence[str]) -> str:
    lines = [printable(file)]
    for group in groups:
        lines.append(f"  {group}")
        lines += [f"    {name:<20}{features[name]:>14.8g}" for name in GROUPS[group]]
    return "\n".join(lines) + "\n"


def as_json(file: str | None, features: Mapping[str, float]) -> str:
    label = {} if file is None else {"file": file}
    return json.dumps(label | {name: _plain(value) for name, value in features.items()}) + "\n"


def as_csv(file: str, features: Mapping[str, float]) -> str:
    # Such a path is a relative one, so with "./" it still names the file.
    label = f"./{file}" if file.lstrip().startswith(_FORMULA_STARTS) else file
    return _csv_line([printable(label), *map(_plain, features.values())])


def _csv_line(cells: Iterable[str | float]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerow(cells)
    return line.getvalue()


def _plain(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
