"""Reads a solution of a MiniZinc model: by the names of its variables, or in the words of its output item."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.assignment import Claim, ClashError, Partial, without_repeats
from bobpy.formats.minizinc.binding import Binder
from bobpy.formats.minizinc.dzn import Reader
from bobpy.formats.minizinc.forms import counterparts, in_form, matchable
from bobpy.formats.minizinc.wording import Wording
from bobpy.formats.minizinc.workspace import has_output_item
from bobpy.model.problem import Problem


class ModelClaims:
    """Each claim is about the form of the model that could have printed it."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._sources = problem, problem.minizinc.sources
        self.binder = Binder((matchable if has_output_item(self._sources) else in_form)(problem, "values"))

    def by_name(self, assignments: Mapping[str, Any], line: int = 0) -> Claim:
        values = self.binder.assign(assignments)
        return Claim(
            line,
            self.binder.problem,
            values,
            missing=lambda: self._missing(assignments, values),
            differs=lambda whole: self.binder.contradiction(assignments, whole),
        )

    def from_text(self, block: str, line: int) -> Claim:
        assignments: dict[str, Any] = {}

        def reread() -> Claim | None:
            misleads = has_output_item(self._sources) and self.wording.misleads(assignments.keys())
            return self.wording.guess(block, line) if misleads else None

        try:
            assignments = without_repeats(Reader(block).assignments())
            claim = self.by_name(assignments, line)
        except ClashError:
            if (other := reread()) is None:
                raise
            return other
        except InputError:
            if not has_output_item(self._sources):
                raise
            return self.wording.guess(block, line)
        if claim.missing() and has_output_item(self._sources):
            return self.wording.guess(block, line)
        return claim._replace(reread=reread)

    def _missing(self, assignments: Mapping[str, Any], values: Partial) -> str | None:
        """A solution may leave out a variable that the model's output item does not print."""
        missing = self.binder.missing(assignments, values)
        if missing and has_output_item(self._sources):
            return next((name for variable, name in missing.items() if variable in self.printed), None)
        return next(iter(missing.values()), None)

    @cached_property
    def _text_form(self) -> Problem:
        return matchable(self._problem, "text")

    @cached_property
    def printed(self) -> dict[int, int]:
        """The binder's variables that the output item prints, each with its place in the text form."""
        places = counterparts(self._text_form, self.binder.problem)
        return {variable: place for place, variable in places.items()}

    @cached_property
    def wording(self) -> Wording:
        return Wording(self._text_form, self.binder, self.printed)
