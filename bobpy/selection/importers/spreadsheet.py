"""Runs and features in CSV files. Runs come one to a row, or as a grid of instances by solvers."""

import csv
import math
import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice

from bobpy.errors import InputError
from bobpy.selection.importers.assembler import KnowledgeAssembler, goal_of, status_of
from bobpy.selection.knowledge import KnownInstance, RecordedRun, Status
from bobpy.selection.limits import FEATURES, LINE_LENGTH, blaming, lines_of

_SEPARATORS = ",;\t|"
#: The header must be among this many first rows.
_HEADER_ROWS = 30
#: Room for every feature, and for remarks.
_MOST_COLUMNS = 2 * FEATURES
_MISSING = ("", "?", "-", "na", "n/a", "#n/a", "nan", "null", "none")
_PLAIN = re.compile(r"[-+]?((\d++\.?\d*+|\.\d++)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)
_DECIMAL = re.compile(r"[-+]?\d*[.,]\d+([eE][-+]?\d+)?")
#: A mark that may be a decimal point or a separator of thousands.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

#: A row's last line, and its cells.
Row = tuple[int, list[str]]
_INSTANCE = ("instance", "instanceid", "instancename", "problem")
_SOLVER = ("solver", "member", "strategy", "algorithm")
_TIME = ("time", "runtime", "seconds", "times", "runtimes", "timeseconds")
_STATUS = ("status", "answer", "runstatus", "result")
_OBJECTIVE = ("objective", "value")
_ABOUT_INSTANCE = (*_INSTANCE, "family", "fold", "goal")


def column_key(title: str) -> str:
    """ "Instance ID" and "instance_id" are one column."""
    return re.sub(r"[\W_]+", "", title.lower())


class Sheet:
    """A CSV file. It splits its text again for each pass, as rows would take many times the memory."""

    def __init__(self, text: str, name: str) -> None:
        """The header is the first line with a column for the instance, so a title may stand above it."""
        self.name, self._text = name, text
        for number, line in islice(lines_of(text, name), _HEADER_ROWS):
            if len(words := re.split(f"[{_SEPARATORS}]", line)) > 1 and {*map(column_key, words)} & {
                *_INSTANCE
            }:
                self.header_line, self._separator = number, max(_SEPARATORS, key=line.count)
                break
        else:
            raise InputError("found no header row with a column named 'instance'", name)
        self.titles = next(self._rows())[1]
        if len(self.titles) > _MOST_COLUMNS:
            raise InputError(f"more columns than the limit of {_MOST_COLUMNS:,}", name, self.header_line)
        numbers = (cell for _, cells in self._body() for cell in cells if _DECIMAL.fullmatch(cell))
        #: The decimal marks of the numbers that can be read in only one way, or else the usual one.
        self._marks = {"," if "," in cell else "." for cell in numbers if not _EITHER.fullmatch(cell)}
        self._marks = self._marks or {
            "," if self._separator == ";" and not re.search(r";\s*[-+]?\d+\.\d", text) else "."
        }

    def find(self, keys: Collection[str]) -> int | None:
        """The column with one of these titles."""
        found = [at for at, title in enumerate(self.titles) if column_key(title) in keys]
        if len(found) > 1:
            cause = f"the columns '{self.titles[found[0]]}' and '{self.titles[found[1]]}' mean the same"
            raise InputError(f"{cause}; keep one", self.name, self.header_line)
        return found[0] if found else None

    def each_row(self, read: Callable[[list[str]], None]) -> None:
        """A ValueError from `read` is reported with the row's line."""
        width = max(at for at, title in enumerate(self.titles, 1) if title)
        for line, cells in self._body():
            with blaming(self.name, line):
                if len(cells) < width or any(cells[len(self.titles) :]):
                    raise ValueError(f"expected {width} cells and found {len(cells)}")
                read(cells)

    def number(self, cell: str) -> float:
        """NaN if the cell says that the value is missing."""
        if cell.lower() in _MISSING:
            return math.nan
        cell = cell.replace("−", "-")
        if _EITHER.fullmatch(cell) and self._marks != {cell[-4]}:
            raise ValueError(f"'{cell}' can be read in two ways; save numbers without thousands separators")
        if not _PLAIN.fullmatch(plain := cell.replace(",", ".")):
            raise ValueError(f"'{cell[:40]}' is not a plain number")
        return float(plain)

    def columns_of_words(self) -> set[int]:
        """Those for remarks: they have text, and no cell that starts like a number."""
        worded, numeric = set[int](), set[int]()
        for _, cells in self._body():
            for at, cell in enumerate(cells):
                if at not in numeric and cell.lower() not in _MISSING:
                    (numeric if _PLAIN.match(cell.replace("−", "-").replace(",", ".")) else worded).add(at)
        return worded - numeric

    def _body(self) -> Iterator[Row]:
        """Files that were joined repeat their header."""
        return (row for row in self._rows() if row[1] != self.titles)

    def _rows(self) -> Iterator[Row]:
        """From the header on, those that hold something."""
        line = length = 0

        def lines() -> Iterator[str]:
            nonlocal line, length
            for line, text in lines_of(self._text, self.name):
                length += len(text)  # Quoted line breaks make a row of many lines.
                if length > LINE_LENGTH:
                    raise csv.Error(f"a row is longer than the limit of {LINE_LENGTH:,} characters")
                yield text + "\n" if line >= self.header_line else "\n"

        try:
            for row in csv.reader(lines(), delimiter=self._separator, skipinitialspace=True):
                cells, length = [cell.strip().strip("\ufeff\u200b") for cell in row], 0
                if any(cells):
                    yield line, cells
        except csv.Error as error:
            raise InputError(f"damaged CSV: {error}", self.name, line) from None


def read_runs(text: str, name: str, assembler: KnowledgeAssembler) -> None:
    sheet = Sheet(text, name)
    instance, solver, time, status, goal_column, objective = map(
        sheet.find, (_INSTANCE, _SOLVER, _TIME, _STATUS, ("goal",), _OBJECTIVE)
    )
    if (solver is None) != (time is None):
        raise InputError("a row for each run needs the columns 'solver' and 'time'", name, sheet.header_line)
    if status is None and assembler.time_limit is None:
        raise InputError("without a 'status' column, give the runs' time limit with -t", name)
    limit, assembler.final_values_only = assembler.time_limit or math.inf, True
    solvers, labels = _data_columns(sheet), _Labels(sheet)

    def add(cells: list[str], member: str, time_cell: str) -> None:
        goal, seconds = goal_of(_cell(cells, goal_column)), sheet.number(time_cell)
        outcome: Status = "closed" if seconds < limit else "open"
        if status is not None:
            outcome = status_of(cells[status], goal)
        if outcome != "closed" and not math.isfinite(seconds):
            outcome, seconds = "open", 0.0  # It is not known when it ended, so it frees no time.
        value = sheet.number(_cell(cells, objective))
        if not math.isnan(value) and goal_column is None:
            raise ValueError("an objective needs a 'goal' column, with min or max")
        # Nothing says when the solution was found, so it counts from the run's end.
        run = RecordedRun(
            outcome, seconds, () if math.isnan(value) or goal == "satisfy" else ((seconds, value),)
        )
        labels.apply(cells, assembler.add_run(_cell(cells, instance), member, goal, run))

    def read(cells: list[str]) -> None:
        if solver is not None:
            add(cells, cells[solver], _cell(cells, time))
        else:
            for column in solvers:
                add(cells, sheet.titles[column], cells[column])

    sheet.each_row(read)


def read_features(text: str, name: str, assembler: KnowledgeAssembler) -> None:
    sheet = Sheet(text, name)
    instance, labels, worded = sheet.find(_INSTANCE), _Labels(sheet), sheet.columns_of_words()
    columns = [column for column in _data_columns(sheet) if column not in worded]
    if remarks := [f"'{sheet.titles[column]}'" for column in _data_columns(sheet) if column in worded]:
        assembler.notes.append(f"{name}: left out what holds no number: {', '.join(remarks)}")
    with blaming(name, sheet.header_line):
        assembler.name_features([sheet.titles[column] for column in columns])

    def read(cells: list[str]) -> None:
        values = [sheet.number(cells[column]) for column in columns]
        labels.apply(cells, assembler.add_features(_cell(cells, instance), values))

    sheet.each_row(read)


class _Labels:
    """The family and the fold, which may be in either file."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._family, self._fold = sheet, sheet.find(("family",)), sheet.find(("fold",))

    def apply(self, cells: list[str], instance: KnownInstance | None) -> None:
        if instance is None:
            return
        instance.family = _cell(cells, self._family) or instance.family
        if cell := _cell(cells, self._fold):
            fold = self._sheet.number(cell)
            if not fold.is_integer():
                raise ValueError(f"the fold '{cell}' is not a whole number")
            instance.fold = int(fold)


def _data_columns(sheet: Sheet) -> list[int]:
    return [at for at, title in enumerate(sheet.titles) if title and column_key(title) not in _ABOUT_INSTANCE]


def _cell(cells: list[str], column: int | None) -> str:
    return "" if column is None else cells[column]
