"""Starts a search from an earlier answer, which need not be whole and need not fit today's data."""

import contextlib
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.assignment import Claim, Partial, assign
from bobpy.formats.cells import Pins, Place, agrees, plain
from bobpy.formats.checkpoint import is_checkpoint, read_checkpoint
from bobpy.formats.load import cells_in
from bobpy.formats.output import value_from_store, written
from bobpy.formats.solution import Answer, claim_of, claims_about, indexed, read_answers
from bobpy.formats.text import FilePath, display_name
from bobpy.model.derive import defined_from, results_of
from bobpy.model.flat import Flat
from bobpy.model.problem import Problem, Value
from bobpy.run.diagnosis import broken_statements
from bobpy.run.verification import starting_solution
from bobpy.search.engine import Solution

#: For finding the values that an answer leaves out. After that, the search does it with all the cores.
_COMPLETION_SECONDS = 0.5
#: So many of the last names are tried for whether the model defines them from the others.
_MOST_DERIVED = 8


class InitialAnswer:
    """It is refused as it is made, if it cannot be read or has nothing to do with the problem."""

    def __init__(self, problem: Problem, given: FilePath | Mapping[str, Any]) -> None:
        self.problem, self.cells = problem, cells_in(problem)
        self._answer = Answer(given) if isinstance(given, Mapping) else _last_in(given, problem)
        with self._answer.locating():
            self.given = self.cells.read(self._answer)
            #: For each given value: what gives it, or None if the variable cannot have it.
            self.pins = {place: self.cells.pins(place, cell) for place, cell in self.given.items()}
        self._has_own_words = problem.minizinc is not None and self._answer.values is None
        if not (self.given or self._has_own_words):
            raise self.refusal()

    def refusal(self) -> InputError:
        advice = "; if this is the model's own text, solve with --json" * self._has_own_words
        cause = f"it has a value for none of the variables of {self.problem.source}{advice}"
        return InputError(cause, self._answer.file, self._answer.line or None)

    @cached_property
    def chosen(self) -> list[Place]:
        """Without what is computed afresh: whatever the model defines from other variables."""
        problem = self.problem
        derived = {constraint.defines for constraint in problem.constraints}
        if any(problem.objective in results_of(constraint) for constraint in problem.constraints):
            derived.add(problem.objective)
        # Flattening may merge one cell of an array of choices with a defined variable, so names go whole.
        names = {place[0] for place in self.pins if not self.cells.is_derived(place, derived)}
        return [place for place in self.pins if place[0] in names] or list(self.pins)

    def solution(self, problem: Problem, flat: Flat) -> Solution | None:
        """If it is still valid. `problem` may have more variables after the answer's own."""
        if self._has_own_words and not self._shows_choices():
            with contextlib.suppress(InputError):
                claim = claim_of(self._answer, claims_about(self.problem))
                is_read = self.given or any(
                    v is not None and w.varies for v, w in zip(claim.values, claim.problem.variables)
                )
                if is_read and (found := starting_solution(problem, flat, claim, _COMPLETION_SECONDS)):
                    return found
            if not self.given:
                raise self.refusal()
        return self._completed(problem, flat, self.pins) or self._completed(problem, flat, self._free_places)

    def _completed(self, problem: Problem, flat: Flat, places: Collection[Place]) -> Solution | None:
        if (values := self.values(problem, places)) is None:
            return None
        return starting_solution(problem, flat, Claim(0, problem, values), _COMPLETION_SECONDS)

    def values(self, problem: Problem, places: Collection[Place]) -> Partial | None:
        """None if they contradict the declarations or each other."""
        values = assign(problem, {})
        for pins in map(self.pins.__getitem__, places):
            if pins is None or any(values[at] not in (None, value) for at, value in pins.items()):
                return None
            for at, value in pins.items():
                values[at] = value
        return values

    def outdated(self, values: Sequence[Value]) -> list[str]:
        """The names whose given values a solution does not have."""
        return list(dict.fromkeys(name for (name, _), pins in self.pins.items() if not agrees(pins, values)))

    def fault(self) -> str:
        """Where it is quickly found: what is wrong, in brackets."""
        for place in self.chosen:
            if self.pins[place] is None:
                return f" ({self.cells.label(place)} cannot be {written(plain(self.given[place]))})"
        values = None if self.problem.minizinc else self.values(self.problem, self._free_places)
        first = values and next(broken_statements(self.problem, values), None)
        return f" (it breaks {first})" if first else ""

    def hints(self) -> Pins:
        places = (place for place in self.chosen if not self._is_objective(place))
        return {at: value for place in places for at, value in (self.pins[place] or {}).items()}

    @cached_property
    def _free_places(self) -> list[Place]:
        """Without the objective, and without each name whose values follow from those of the others."""
        problem, by_name = self.problem, defaultdict[str, list[Place]](list)
        for place in self.chosen:
            if not self._is_objective(place):
                by_name[place[0]].append(place)
        for name in list(by_name)[: -_MOST_DERIVED - 1 : -1]:
            own = {at for place in by_name[name] for at in self.cells.variables(place)}
            if len(by_name) > 1 and any(problem.variables[variable].varies for variable in own):
                others = (place for other, places in by_name.items() if other != name for place in places)
                if own <= defined_from(problem, (at for place in others for at in self.pins[place] or ())):
                    del by_name[name]
        return [place for places in by_name.values() for place in places] or self.chosen

    def _shows_choices(self) -> bool:
        """Whether the answer has a value for every cell. If not, its words may also show totals."""
        return len(self.given) == self.cells.count()

    def _is_objective(self, place: Place) -> bool:
        """One that is a cell of an array is a choice like the other cells."""
        return self.cells.variables(place) == [self.problem.objective] and not self.cells.axes(place[0])


def _last_in(path: FilePath, problem: Problem) -> Answer:
    if not is_checkpoint(path):
        *_, last = read_answers(path, problem)
        return last
    saved, name = read_checkpoint(path), display_name(path)
    if saved.incumbent is None:
        raise InputError("this checkpoint holds no best solution", name)
    with Answer(file=name).locating():
        if isinstance(saved.answer, str):
            return Answer(text=saved.answer, file=name)
        if isinstance(saved.answer, dict):
            return Answer(indexed(saved.answer, saved.indices), file=name)
        return Answer(_by_position(problem, saved.incumbent), file=name)


def _by_position(problem: Problem, stored: Any) -> dict[str, Any]:
    """Before format 3 a checkpoint has no names, so it serves only while the variables are the same."""
    with contextlib.suppress(TypeError, ValueError, LookupError):
        if len(values := list(map(value_from_store, stored))) == len(problem.variables):
            return cells_in(problem).named(values)
    raise InputError(
        "this checkpoint has no names for its values, and the variables have changed; "
        "resume it on its own problem with --json, and give that output"
    )
