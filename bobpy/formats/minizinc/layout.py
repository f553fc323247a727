"""Finds where a model's own output item prints each variable.

An output item cannot be run backwards. So MiniZinc prints random values with it, which shows the words that
follow one variable.
"""

import contextlib
import random
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.assignment import Partial
from bobpy.formats.minizinc.output import Printer
from bobpy.formats.minizinc.probing import first_values
from bobpy.formats.output import solution_text
from bobpy.model.problem import Problem

#: Two booleans follow the same pattern in all of so many trials by a chance of one in 2^47.
_TRIALS = 48
WORD = re.compile(r"-?\d+(?:\.\d+)?|[A-Za-z_]\w*|\S")
#: A row such as "EE..N" has a letter for each variable, and one such as "0110" a digit.
_UNITS = (WORD, re.compile(r"\d+|\S"), re.compile(r"\S"))


class _Slot(NamedTuple):
    place: int
    variable: int
    #: The value for each word, unless the word is the value.
    meanings: Mapping[str, Any] | None


class _Line(NamedTuple):
    """One line of the output."""

    unit: re.Pattern[str]
    #: None for a word that varies.
    words: Sequence[str | None]
    slots: Sequence[_Slot]

    @property
    def heading(self) -> tuple[str | None, ...]:
        return tuple(self.words[: self.words.index(None)])

    def read(self, text: str, exactly: bool) -> dict[int, int]:
        """As far as the line agrees with the pattern."""
        words, values = self.unit.findall(text), {}
        pairs = enumerate(zip(self.words, words))
        end = next((at for at, (ours, theirs) in pairs if ours not in (None, theirs)), len(words))
        if exactly and not end == len(words) == len(self.words):
            return {}
        for place, variable, meanings in self.slots:
            with contextlib.suppress(KeyError, ValueError):
                if place < end:
                    values[variable] = int(words[place]) if meanings is None else meanings[words[place]]
        return values


class Layout:
    """For a problem that was flattened for its text."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._printed = sorted({v for o in problem.outputs if o.kind != "set" for v in o.variables})

    def read(self, text: str, exactly: bool = True) -> dict[int, int]:
        """A line is known by the fixed words at its start. Unless `exactly`, it may be longer or shorter."""
        unread: defaultdict[Any, list[_Line]] = defaultdict(list)
        for line in reversed(self._lines):
            unread[line.unit, line.heading].append(line)
        starts = sorted({(len(heading), _UNITS.index(unit)) for unit, heading in unread}, reverse=True)
        values: dict[int, int] = {}
        for given in lines_of(text):
            for length, unit in starts:
                lines = unread[_UNITS[unit], tuple(_UNITS[unit].findall(given)[:length])]
                if lines and (found := lines[-1].read(given, exactly)):
                    values |= found
                    lines.pop()
                    break
        return values

    @cached_property
    def trials(self) -> list[Partial]:
        rng = random.Random(0)
        trials: list[Partial] = [list(first_values(self._problem)) for _ in range(_TRIALS)]
        for variable in self._printed:
            for trial in trials:
                low, high = rng.choice(self._problem.variables[variable].domain.spans or ((0, 0),))
                trial[variable] = rng.randint(max(low, min(high, 0) - 1000), min(high, max(low, 0) + 1000))
        return trials

    @cached_property
    def _lines(self) -> list[_Line]:
        """Those that show a variable."""
        problem = self._problem
        printer = Printer(problem.output_model or "", problem.source)
        try:
            texts = [lines_of(printer.render(solution_text(problem, trial))) for trial in self.trials]
        except InputError:  # The item may rely on the constraints.
            return []
        patterns = defaultdict(list)
        for variable in self._printed:
            patterns[_pattern(trial[variable] for trial in self.trials)].append(variable)
        lines = (
            max((self._line(unit, samples, patterns) for unit in _UNITS), key=lambda line: len(line.slots))
            for samples in zip(*texts)
        )
        return [line for line in lines if line.slots]

    def _line(
        self, unit: re.Pattern[str], samples: Sequence[str], patterns: Mapping[Any, list[int]]
    ) -> _Line:
        rows = list(map(unit.findall, samples))
        columns = list(zip(*rows)) if len(set(map(len, rows))) == 1 else []
        words = [column[0] if len(set(column)) == 1 else None for column in columns]
        slots = []
        for place, column in enumerate(columns):
            for variable in patterns.get(_pattern(column), ()) if words[place] is None else ():
                meanings = dict(zip(column, (trial[variable] for trial in self.trials)))
                if all(word == str(value) for word, value in meanings.items()):
                    slots.append(_Slot(place, variable, None))
                elif 4 * len(meanings) < _TRIALS:
                    slots.append(_Slot(place, variable, meanings))
        return _Line(unit, words, slots)


def lines_of(text: str) -> list[str]:
    return [line for line in text.split("\n") if line.strip()]


def _pattern(values: Iterable[Hashable]) -> tuple[int, ...]:
    """Which of the values are equal."""
    seen: dict[Hashable, int] = {}
    return tuple(seen.setdefault(value, len(seen)) for value in values)
