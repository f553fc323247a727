"""Guesses a solution from the words of a model's own output item.

A guess proves nothing until the solution that it leads to prints as the same text.
"""

import contextlib
import re
from collections.abc import Iterator, Mapping, Set
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.assignment import Claim, ClashError, Partial, assign, missing_output
from bobpy.formats.minizinc import dzn
from bobpy.formats.minizinc.binding import Binder
from bobpy.formats.minizinc.layout import WORD, Layout, lines_of
from bobpy.formats.minizinc.output import Printer
from bobpy.formats.output import solution_text
from bobpy.model.problem import Problem

_NAMED = re.compile(r"\b([A-Za-z_]\w*)\s*[=:]\s*")


class Wording:
    """The pattern of the text that a model's output item prints."""

    def __init__(self, problem: Problem, binder: Binder, places: Mapping[int, int]) -> None:
        """`problem` was flattened for its text. `places` has its variable for each of the binder's."""
        self._problem, self._binder, self._places_of_binders = problem, binder, places
        self._printer, self.layout = self._new_printer(), Layout(problem)

    def guess(self, text: str, line: int) -> Claim:
        values = self._guessed(text)
        return Claim(
            line,
            self._problem,
            values,
            missing=lambda: missing_output(self._problem, values),
            differs=lambda whole: (
                None if self._prints_as(whole, text, values) else "the model prints it otherwise"
            ),
            guessed=True,
        )

    def misleads(self, names: Set[str]) -> bool:
        """Whether the output item prints `name = value;` for these names, but not with their values."""
        trial = self.layout.trials[0]
        try:
            text = self._new_printer().render(solution_text(self._problem, trial))
            assignments = dict(dzn.Reader(text).assignments())
            if assignments.keys() != names:
                return False
            read = self._binder.assign(assignments)
        except InputError as error:
            return isinstance(error, ClashError)
        return any(read[v] not in (None, trial[place]) for v, place in self._places_of_binders.items())

    def _prints_as(self, whole: Partial, text: str, given: Partial) -> bool:
        """The text may lack lines, if the model defines all that they show."""
        printed = self._printer.render(solution_text(self._problem, whole))
        if WORD.findall(printed) == WORD.findall(text):
            return True
        ours = map(WORD.findall, lines_of(printed))
        is_part = all(words in ours for words in map(WORD.findall, lines_of(text)))
        return is_part and bool(text.strip()) and missing_output(self._problem, given) is None

    def _guessed(self, text: str) -> Partial:
        values, outputs = assign(self._problem, {}), {output.name for output in self._problem.outputs}
        for name, value in named_values(text):
            with contextlib.suppress(InputError):
                if name in self._binder.sizes:
                    given = self._binder.assign({name: value})
                    for variable, place in self._places_of_binders.items():
                        values[place] = values[place] if given[variable] is None else given[variable]
                elif name in outputs:  # The model defines it.
                    given = assign(self._problem, {name: value})
                    values = [old if new is None else new for old, new in zip(values, given)]
        for variable, value in self.layout.read(text).items():
            values[variable] = value
        return values

    def _new_printer(self) -> Printer:
        return Printer(self._problem.output_model or "", self._problem.source)


def named_values(text: str) -> Iterator[tuple[str, Any]]:
    """Wherever the text has a name, an equals sign or a colon, and a value."""
    for named in _NAMED.finditer(text):
        with contextlib.suppress(InputError):
            yield named[1], dzn.Reader(text[named.end() :]).value()
