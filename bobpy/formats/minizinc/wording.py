"""Guesses a solution from the words of a model's own output item.

An output item cannot be run backwards. So MiniZinc prints random values with it, which shows the words that
follow one variable. A guess proves nothing until the solution that it leads to prints as the same text.
"""

import contextlib
import random
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Set
from functools import cached_property
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.assignment import Claim, ClashError, Partial, assign, missing_output
from bobpy.formats.minizinc import dzn
from bobpy.formats.minizinc.binding import Binder
from bobpy.formats.minizinc.output import Printer
from bobpy.formats.minizinc.probing import first_values
from bobpy.formats.output import solution_text
from bobpy.model.problem import Problem

#: Two booleans follow the same pattern in all of so many trials by a chance of one in 2^47.
_TRIALS = 48
_WORD = re.compile(r"-?\d+(?:\.\d+)?|[A-Za-z_]\w*|\S")
_NAMED = re.compile(r"\b([A-Za-z_]\w*)\s*[=:]\s*")


class Wording:
    """The pattern of the text that a model's output item prints."""

    def __init__(self, problem: Problem, binder: Binder, places: Mapping[int, int]) -> None:
        """`problem` was flattened for its text. `places` has its variable for each of the binder's."""
        self._problem, self._binder, self._places_of_binders = problem, binder, places
        self._printer = self._new_printer()

    def guess(self, text: str, line: int) -> Claim:
        values = self._guessed(text)
        return Claim(
            line,
            self._problem,
            values,
            missing=lambda: missing_output(self._problem, values),
            differs=lambda whole: None if self._prints_as(whole, text) else "the model prints it otherwise",
            guessed=True,
        )

    def misleads(self, names: Set[str]) -> bool:
        """Whether the output item prints `name = value;` for these names, but not with their values."""
        trial = self._trials[0]
        try:
            text = self._new_printer().render(solution_text(self._problem, trial))
            assignments = dict(dzn.Reader(text).assignments())
            if assignments.keys() != names:
                return False
            read = self._binder.assign(assignments)
        except InputError as error:
            return isinstance(error, ClashError)
        return any(read[v] not in (None, trial[place]) for v, place in self._places_of_binders.items())

    def _prints_as(self, values: Partial, text: str) -> bool:
        return _words(self._printer.render(solution_text(self._problem, values))) == _words(text)

    def _guessed(self, text: str) -> Partial:
        values, words = assign(self._problem, {}), _words(text)
        outputs = {output.name for output in self._problem.outputs}
        for named in _NAMED.finditer(text):
            with contextlib.suppress(InputError):
                if named[1] in self._binder.sizes:
                    given = self._binder.assign({named[1]: dzn.Reader(text[named.end() :]).value()})
                    for variable, place in self._places_of_binders.items():
                        values[place] = values[place] if given[variable] is None else given[variable]
                elif named[1] in outputs:  # The model defines it.
                    given = assign(self._problem, {named[1]: dzn.Reader(text[named.end() :]).value()})
                    values = [old if new is None else new for old, new in zip(values, given)]
        length, places = self._places
        for place, variable, meanings in places if len(words) == length else ():
            with contextlib.suppress(KeyError, ValueError):
                values[variable] = int(words[place]) if meanings is None else meanings[words[place]]
        return values

    def _new_printer(self) -> Printer:
        return Printer(self._problem.output_model or "", self._problem.source)

    @cached_property
    def _printed(self) -> list[int]:
        return sorted({v for o in self._problem.outputs if o.kind != "set" for v in o.variables})

    @cached_property
    def _trials(self) -> list[Partial]:
        rng = random.Random(0)
        trials: list[Partial] = [list(first_values(self._problem)) for _ in range(_TRIALS)]
        for variable in self._printed:
            for trial in trials:
                low, high = rng.choice(self._problem.variables[variable].domain.spans or ((0, 0),))
                trial[variable] = rng.randint(max(low, min(high, 0) - 1000), min(high, max(low, 0) + 1000))
        return trials

    @cached_property
    def _places(self) -> tuple[int, list[tuple[int, int, dict[str, Any] | None]]]:
        """The number of words; and for each that follows a variable, its place, the variable, and the value
        for each word unless the word is the value.
        """
        problem, trials, printer = self._problem, self._trials, self._new_printer()
        try:
            texts = [_words(printer.render(solution_text(problem, trial))) for trial in trials]
        except InputError:  # The item may rely on the constraints.
            return 0, []
        if len(set(map(len, texts))) > 1:
            return 0, []
        patterns = defaultdict(list)
        for variable in self._printed:
            patterns[_pattern(trial[variable] for trial in trials)].append(variable)
        places: list[tuple[int, int, dict[str, Any] | None]] = []
        for place, column in enumerate(zip(*texts)):
            for variable in patterns.get(_pattern(column), ()) if len(set(column)) > 1 else ():
                meanings = dict(zip(column, (trial[variable] for trial in trials)))
                if all(word == str(value) for word, value in meanings.items()):
                    places.append((place, variable, None))
                elif 4 * len(meanings) < _TRIALS:
                    places.append((place, variable, meanings))
        return len(texts[0]), places


def _words(text: str) -> list[str]:
    return _WORD.findall(text)


def _pattern(values: Iterable[Hashable]) -> tuple[int, ...]:
    """Which of the values are equal."""
    seen: dict[Hashable, int] = {}
    return tuple(seen.setdefault(value, len(seen)) for value in values)
