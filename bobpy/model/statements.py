"""The user's own constraints behind a problem's, and the problem that is left when only some are kept."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from bobpy.errors import abridged, printable
from bobpy.model.catalogue import CATALOGUE, variables_of
from bobpy.model.problem import Problem, Span

_MOST_VARIABLES_SHOWN = 6


class Statement(NamedTuple):
    """One constraint as the user wrote it, or one turn of its loop."""

    name: str | None
    #: Its number among the model's constraints, from 0.
    position: int
    #: Its kind or, in MiniZinc, the start of its text.
    text: str
    file: str | None = None
    line: int | None = None
    #: Each variable of its loops, with the value as the model would print it.
    indices: tuple[tuple[str, str], ...] = ()
    variables: tuple[str, ...] = ()

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else f"constraint {self.position}"
        words = f'{place}: "{self.name}"' if self.name else f"{place}: {abridged(self.text, 70, ' ... ')}"
        if self.indices:
            words += " for " + ", ".join(f"{name} = {value}" for name, value in self.indices)
        if self.variables:
            hidden = len(self.variables) - _MOST_VARIABLES_SHOWN
            words += " on " + ", ".join(self.variables[:_MOST_VARIABLES_SHOWN])
            words += f" and {hidden} more" if hidden > 0 else ""
        return printable(words)


class Statements(Protocol):
    """A model's statements, which go by their numbers."""

    @property
    def groups(self) -> Sequence[Sequence[int]]:
        """The statements of each whole constraint: those of one name, or of one loop."""

    def __getitem__(self, number: int) -> Statement: ...

    def focus_on(self, kept: Collection[int]) -> None:
        """Many subsets of these will be asked for."""

    def keeping(self, kept: Collection[int]) -> Problem:
        """With the declarations, only these statements, and no objective."""


class ProblemStatements:
    """Those of any problem but a MiniZinc model's."""

    def __init__(self, problem: Problem) -> None:
        self._problem, constraints = problem, problem.constraints
        #: The constraint that computes each auxiliary variable. It is kept while anything uses that.
        self._definitions: dict[int, int] = {}
        if problem.spans is None:
            self._spans = [
                Span(range(at, at + 1), at, constraint.name, problem.names.get(at), constraint.line)
                for at, constraint in enumerate(constraints)
            ]
        else:
            self._spans = problem.spans
            for at, constraint in enumerate(constraints):
                if constraint.defines is not None and problem.variables[constraint.defines].introduced:
                    self._definitions.setdefault(constraint.defines, at)
        used = {v for constraint in constraints for v in variables_of(constraint) if v != constraint.defines}
        # To its author an interval is a variable, so it can be broken but is never left out.
        rules = {number: span for number, span in enumerate(self._spans) if span.kind != "interval"}
        optional = {at for span in rules.values() for at in span.constraints}
        optional.update(at for variable, at in self._definitions.items() if variable in used)
        self.declarations = [at for at in range(len(constraints)) if at not in optional]
        groups: defaultdict[Hashable, list[int]] = defaultdict(list)
        for number, span in rules.items():
            groups[span.name or number].append(number)
        self.groups = list(groups.values())

    def __len__(self) -> int:
        return len(self._spans)

    def __getitem__(self, number: int) -> Statement:
        problem, span = self._problem, self._spans[number]
        reached = (problem.variables[v] for v in self.variables_in(self.constraints_of([number])))
        shown = [v for v in reached if not v.constant and not (v.introduced and problem.spans is not None)]
        file, line = (problem.source, span.line) if span.line else (None, None)
        return Statement(span.name, span.position, span.kind, file, line, (), tuple(v.name for v in shown))

    def focus_on(self, kept: Collection[int]) -> None:
        pass

    def keeping(self, kept: Collection[int]) -> Problem:
        # A variable with an empty domain is a conflict of its own, whether or not anything uses it.
        empty = [at for at, v in enumerate(self._problem.variables) if not v.domain and v.kind != "set"]
        return self.part(self.constraints_of(kept, self.declarations), empty)[0]

    def constraints_of(self, numbers: Iterable[int], more: Iterable[int] = ()) -> list[int]:
        """With the definitions that they need."""
        pending = [*more, *(at for number in numbers for at in self._spans[number].constraints)]
        found = set(pending)
        for at in pending:
            for variable in variables_of(self._problem.constraints[at]):
                if (definition := self._definitions.get(variable)) is not None and definition not in found:
                    found.add(definition)
                    pending.append(definition)
        return sorted(found)

    def variables_in(self, constraints: Iterable[int]) -> list[int]:
        return sorted({v for at in constraints for v in variables_of(self._problem.constraints[at])})

    def part(self, constraints: Sequence[int], more: Iterable[int] = ()) -> tuple[Problem, list[int]]:
        """A problem of just these constraints and their variables; and the numbers that those have here."""
        whole, variables = self._problem, sorted({*self.variables_in(constraints), *more})
        numbers = {variable: number for number, variable in enumerate(variables)}
        part = Problem(whole.source, [whole.variables[variable] for variable in variables])

        def renumbered(letter: str, argument: Any) -> Any:
            if letter in "IBS":
                return tuple([numbers[variable] for variable in argument])
            return numbers[argument] if letter in "ibs" else argument

        for constraint in map(whole.constraints.__getitem__, constraints):
            args = tuple(map(renumbered, CATALOGUE[constraint.name].signature, constraint.args))
            defines = None if constraint.defines is None else numbers.get(constraint.defines)
            part.constraints.append(constraint._replace(args=args, defines=defines))
        return part, variables
