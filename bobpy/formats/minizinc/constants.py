"""Makes MiniZinc's arithmetic on float constants exact.

mznlib/bobpy_float_constants.mzn reports each operation, and it is repeated here in fractions. Every exact
result gets a float to stand for it, in the same order as the numbers themselves, so MiniZinc's comparisons,
sorting and rounding come out right. If MiniZinc had another float, the model is flattened again with ours.
"""

import operator
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import pairwise
from math import floor, inf, isfinite, nextafter

from bobpy.errors import InputError
from bobpy.formats.decimals import SAFE_DIGITS, Reading, RoundedReading, as_printed, has_digits

#: The file of our library that is replaced.
RESULTS_FILE = "bobpy_float_results.mzn"
_REPORT = re.compile(r"<bobpy ([1-4]) (\S+) (\S+) (\S+?)>")
_POWER = 4
_OPERATIONS: dict[int, Callable[[Fraction, Fraction], Fraction]] = {
    1: operator.add,
    2: operator.mul,
    3: operator.truediv,
    _POWER: lambda base, exponent: base ** int(exponent),
}
_MAYBE_LONG = re.compile(rf"[\d.]{{{SAFE_DIGITS - 1}}}")
# Comments, strings and names are matched too, so that the digits in one are passed over.
_LITERAL = re.compile(
    r'%[^\n]*+|/\*[\s\S]*?(?:\*/|\Z)|"(?:[^"\\\n]|\\.)*+"?|[A-Za-z_]\w*+'
    r"|(\d++(?:\.\d++(?:[eE][-+]?\d++)?|[eE][-+]?\d++))|\d\w*+",
    re.ASCII,
)
#: A float stands for a number of up to so many bits, and of a size between these.
_MOST_BITS, _SMALLEST, _LARGEST = 20_000, Fraction(1, 10**300), 10**300
#: Each flattening may take other branches than the last, and so meet new operations.
_MOST_FLATTENINGS = 12
_TOO_CLOSE = (
    "needs more digits than MiniZinc's floats have, so it cannot be solved exactly; round the numbers"
)

#: An operation's number, and its two operands.
Key = tuple[int, float, float]


class Constants(RoundedReading):
    """Flatten with `results()` in `RESULTS_FILE`, and `settle` what MiniZinc said, until that is True."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        """`texts` has the model's and the data's, by the names of their files."""
        #: The numbers that the files have, by their floats. They are needed only if one has many digits.
        self._written: dict[float, Fraction] = {}
        #: The number that each float stands for, without signs. A short decimal need not be here.
        self._exact: dict[float, Fraction] = {}
        #: The operation that first gave each float.
        self._origins: dict[float, Key] = {}
        self._results: dict[Key, float] = {}
        self._printed: dict[float, list[float]] = {}
        self._refused: Key | None = None
        self._flattenings = 0
        if any(map(_MAYBE_LONG.search, texts.values())):
            for name, text in texts.items():
                self._read_literals(name, text)

    def results(self) -> str:
        rows = sorted(self._results.items())
        operations, lefts, rights = ([key[column] for key, _ in rows] for column in range(3))
        refused = next((row for row, (key, _) in enumerate(rows, 1) if key == self._refused), -1)
        return (
            "bool: bobpy_reports = true;\n"
            f"array[int] of int: bobpy_operations = {operations};\n"
            f"array[int] of float: bobpy_lefts = {lefts};\n"
            f"array[int] of float: bobpy_rights = {rights};\n"
            f"array[int] of float: bobpy_results = {[result for _, result in rows]};\n"
            f"int: bobpy_refused = {refused};\n"
            f'string: bobpy_refusal = "this result {_TOO_CLOSE}";\n'
        )

    def settle(self, said: str) -> bool:
        """Whether that flattening stands, be it a success or an error. A refusal is the next one's error."""
        if self._refused is not None:
            if _TOO_CLOSE not in said:
                raise InputError(f"a result {_TOO_CLOSE}")
            return True
        self._flattenings += 1
        self._exact, self._origins = dict(self._written), {}
        reports = {
            (int(code), float(x), float(y)): float(result) for code, x, y, result in _REPORT.findall(said)
        }
        wrong, unfit = self._repeat(reports)
        if wrong is not None and self._flattenings < _MOST_FLATTENINGS:
            return False
        self._refused = wrong or unfit or self._out_of_order()
        if self._refused is not None:
            self._results[self._refused] = reports.get(self._refused, 0.0)
            return False
        self._printed = {}
        for number in self._exact:
            self._printed.setdefault(as_printed(number), []).append(number)
        return True

    def number(self, text: str) -> Fraction:
        """The number that a float in the FlatZinc stands for."""
        number = abs(float(text))
        floats = self._printed.get(number)
        if floats is None:  # A short decimal, or a result of a function such as sqrt.
            return Fraction(repr(float(text))) if has_digits(number) else super().number(text)
        if len(floats) > 1 or (number.is_integer() and number < 1e15 and self._exact[floats[0]] != number):
            raise InputError(f"a number near {text} {_TOO_CLOSE}")
        return self._exact[floats[0]] * (-1 if text.startswith("-") else 1)

    def is_exact(self, value: float) -> bool:
        return abs(value) in self._exact or has_digits(value, SAFE_DIGITS - 2)

    def _read_literals(self, name: str, text: str) -> None:
        line, counted = 1, 0
        for match in _LITERAL.finditer(text):
            if not (literal := match[1]) or not isfinite(number := float(literal)):
                continue
            line, counted = line + text.count("\n", counted, match.start()), match.start()
            try:
                exact = Reading().number(literal)
            except InputError as error:
                raise error.located(name, line) from None
            if self._written.setdefault(number, exact) != exact or not _rounds_alike(number, exact):
                raise InputError(f"{literal[:40]} {_TOO_CLOSE}", name, line)

    def _repeat(self, reports: Mapping[Key, float]) -> tuple[Key | None, Key | None]:
        """Returns an operation that had the wrong float, and one whose result no float can stand for."""
        wrong = unfit = None
        # Our float for each wrong one, which later operations will have in the next flattening.
        righted: dict[float, float] = {}
        for key, result in reports.items():
            code, left, right = key
            expected = code, righted.get(left, left), righted.get(right, right)
            for each in dict.fromkeys([key, expected]):
                try:
                    ours = self._compute(each)
                except (OverflowError, ZeroDivisionError):
                    ours, unfit = None, unfit or key
                if ours is not None and (each != key or ours != result):
                    self._results[each], wrong = ours, key
                    righted |= {result: ours, -result: -ours}
        return wrong, unfit

    def _compute(self, key: Key) -> float | None:
        """The result's float, or None if it is approximate anyway. `OverflowError` if no float will do."""
        code, left, right = key[0], self._value(key[1]), self._value(key[2])
        if left is None or right is None or (code == _POWER and right.denominator > 1):
            return None
        if code == _POWER and _bits(left) * abs(right) > _MOST_BITS:
            raise OverflowError
        exact = _OPERATIONS[code](left, right)
        if exact and (_bits(exact) > _MOST_BITS or not _SMALLEST < abs(exact) < _LARGEST):
            raise OverflowError
        number = self._float_for(abs(exact))
        self._origins.setdefault(number, key)
        if self._exact.setdefault(number, abs(exact)) != abs(exact) or not _rounds_alike(number, abs(exact)):
            raise OverflowError
        return number if exact >= 0 else -number

    def _value(self, number: float) -> Fraction | None:
        if (exact := self._exact.get(abs(number))) is not None:
            return exact if number >= 0 else -exact
        if isfinite(number) and (has_digits(number) or (number.is_integer() and abs(number) < 2**53)):
            return Fraction(repr(number))
        return None

    def _float_for(self, exact: Fraction) -> float:
        """A short decimal has its own float. Another number gets one that no short decimal has, that lies
        between the same two of those, and that MiniZinc can print."""
        number = float(exact)
        if self._written.get(number) == exact:
            return number
        short = Fraction(f"{number:.{SAFE_DIGITS}g}")
        if short == exact or (exact.denominator == 1 and exact < 2**53):
            return number
        # It is nearest to this short decimal, so there is room to move away from that.
        away = inf if exact > short else 0.0
        if not has_digits(printed := as_printed(number)) and as_printed(printed) == printed:
            return printed
        while has_digits(number) or as_printed(number) != number:
            number = nextafter(number, away)
        return number

    def _out_of_order(self) -> Key | None:
        for (first, smaller), (second, larger) in pairwise(sorted(self._exact.items())):
            if smaller >= larger:
                return self._origins.get(first) or self._origins[second]
        return None


def without_reports(said: str) -> str:
    return _REPORT.sub("", said)


def _bits(exact: Fraction) -> int:
    return max(exact.numerator.bit_length(), exact.denominator.bit_length())


def _rounds_alike(number: float, exact: Fraction) -> bool:
    """Whether floor, ceil and round give the same for both, as far as MiniZinc has integers."""
    if exact >= 2**63:
        return True
    doubled = 2 * Fraction(number)
    return floor(doubled) == floor(2 * exact) and (doubled.denominator == 1) == ((2 * exact).denominator == 1)
