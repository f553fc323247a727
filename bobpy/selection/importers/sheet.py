"""A CSV file as people and spreadsheets save it: any separator, a title above the header, decimal commas."""

import csv
import math
import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice

from bobpy.errors import InputError
from bobpy.selection.importers.text import blaming, lines_of
from bobpy.selection.limits import FEATURES, LINE_LENGTH

_SEPARATORS = ",;\t|"
#: The header must be among this many first rows.
_HEADER_ROWS = 30
#: Room for every feature, and for remarks.
_MOST_COLUMNS = 2 * FEATURES
_MISSING = ("", "?", "-", "na", "n/a", "#n/a", "nan", "null", "none")
_PLAIN = re.compile(r"[-+]?((\d++\.?\d*+|\.\d++)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)
_WITH_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_WITH_POINT = re.compile(r"[-+]?\d*\.\d+([eE][-+]?\d+)?")
#: A mark that may be a decimal point or a separator of thousands.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

#: A row's last line, and its cells.
Row = tuple[int, list[str]]


def column_key(title: str) -> str:
    """ "Instance ID" and "instance_id" are one column."""
    return re.sub(r"[\W_]+", "", title.lower())


class Sheet:
    """It keeps the text, and splits it again for each pass: rows would take many times its memory."""

    def __init__(self, text: str, name: str, first_titles: Collection[str]) -> None:
        """The header is the first row of two or more cells with one of `first_titles` among them."""
        self.name, self._text = name, text
        self._separator, (self.header_line, self.titles) = self._find_header(first_titles)
        if len(self.titles) > _MOST_COLUMNS:
            raise InputError(f"more columns than the limit of {_MOST_COLUMNS:,}", name, self.header_line)
        self._decimal_comma = self._has_decimal_commas()
        #: In a file with both marks, 1,200 is more likely to be thousands.
        self._mixed = self._decimal_comma and any(
            _WITH_POINT.fullmatch(cell) and not _EITHER.fullmatch(cell) for cell in self._cells_with(".")
        )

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
        if _EITHER.fullmatch(cell) and (self._mixed or self._decimal_comma != ("," in cell)):
            raise ValueError(f"'{cell}' can be read in two ways; save numbers without thousands separators")
        if self._decimal_comma and _WITH_COMMA.fullmatch(cell):
            return float(cell.replace(",", "."))
        if not _PLAIN.fullmatch(cell):
            raise ValueError(f"'{cell[:40]}' is not a plain number")
        return float(cell)

    def columns_of_words(self) -> set[int]:
        """Those for remarks: they have text, and no cell that starts like a number."""
        worded, numeric = set[int](), set[int]()
        for _, cells in self._body():
            for at, cell in enumerate(cells):
                if at not in numeric and cell.lower() not in _MISSING:
                    (numeric if _PLAIN.match(cell.replace("−", "-").replace(",", ".")) else worded).add(at)
        return worded - numeric

    def _find_header(self, first_titles: Collection[str]) -> tuple[str, Row]:
        damage = None
        for separator in _SEPARATORS:
            try:
                for line, cells in islice(self._rows(separator), _HEADER_ROWS):
                    if sum(map(bool, cells)) > 1 and any(column_key(cell) in first_titles for cell in cells):
                        return separator, (line, cells)
            except InputError as error:  # With the wrong separator, a wide row is one overlong cell.
                damage = damage or error
        raise damage or InputError("found no header row with a column named 'instance'", self.name)

    def _has_decimal_commas(self) -> bool:
        if self._separator == "," and '"' not in self._text:
            return False
        numbers = filter(_WITH_COMMA.fullmatch, self._cells_with(","))
        return any(self._separator == ";" or not _EITHER.fullmatch(cell) for cell in numbers)

    def _cells_with(self, mark: str) -> Iterator[str]:
        return (cell for _, cells in self._body() for cell in cells if mark in cell)

    def _body(self) -> Iterator[Row]:
        """Files that were joined repeat their header."""
        return (
            row for row in self._rows(self._separator) if row[0] > self.header_line and row[1] != self.titles
        )

    def _rows(self, separator: str) -> Iterator[Row]:
        """Those that hold something."""
        line = length = 0

        def lines() -> Iterator[str]:
            nonlocal line, length
            for number, text in lines_of(self._text, self.name):
                line, length = number, length + len(text)  # Quoted line breaks make a row of many lines.
                if length > LINE_LENGTH:
                    raise csv.Error(f"a row is longer than the limit of {LINE_LENGTH:,} characters")
                yield text + "\n"

        try:
            for row in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
                cells, length = [cell.strip().strip("\ufeff\u200b") for cell in row], 0
                if any(cells):
                    yield line, cells
        except csv.Error as error:
            raise InputError(f"damaged CSV: {error}", self.name, line) from None
