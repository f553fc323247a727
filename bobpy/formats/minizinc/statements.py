"""A MiniZinc model's statements. Copies of it are flattened with some of them left out or switchable."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from bobpy.errors import InputError
from bobpy.formats.minizinc.compiler import flatten_model
from bobpy.formats.minizinc.items import Item, callables, constraint_items
from bobpy.formats.minizinc.workspace import Sources, traces_of
from bobpy.model.domain import EMPTY, Domain
from bobpy.model.problem import Problem, Variable
from bobpy.model.statements import Statement

_LIBRARY = Path(__file__).with_name("statements.mzn")
#: Parts a label: the item's number, and then the value of each variable of its loops.
_SEPARATOR = " ;; "
#: Switches save flattening again for each subset, but make the constraints slower to solve.
_FEW = 8
#: Words that may stand before a bracket and are no global constraint.
_OPERATORS = {
    *("forall", "exists", "sum", "product", "count", "min", "max", "abs", "card", "bool2int", "length"),
    *("index_set", "lb", "ub", "dom"),
    *("in", "not", "xor", "div", "mod", "if", "then", "else", "elseif", "where"),
}


class _Written(NamedTuple):
    place: Path
    item: Item
    statement: Statement


class Switched(NamedTuple):
    """A flattening in which each statement binds only if its variable is 1."""

    problem: Problem
    switches: dict[int, int]


class ModelStatements:
    """A statement is a constraint item or, if that is a `forall`, one turn of it."""

    def __init__(self, sources: Sources) -> None:
        self._sources, self._items = sources, list[_Written]()
        for place, name, text in sources.models():
            try:
                items = list(constraint_items(text))
            except RecursionError:
                raise InputError("its brackets are nested too deeply", name) from None
            line, counted = 1, 0
            for item in items:
                line, counted = line + text.count("\n", counted, item.start), item.start
                words = " ".join(text[item.expression : item.end].split()).removesuffix(";")
                self._items.append(
                    _Written(place, item, Statement(item.name, len(self._items), words, name, line))
                )
        self._switched: Switched | None = None

    @cached_property
    def groups(self) -> list[list[int]]:
        groups: defaultdict[object, list[int]] = defaultdict(list)
        for number in range(len(self._labels)):
            statement = self._written(number).statement
            groups[statement.name or statement.position].append(number)
        return list(groups.values())

    def __getitem__(self, number: int) -> Statement:
        _, item, statement = self._written(number)
        values = zip(item.loop, self._labels[number].split(_SEPARATOR)[1:])
        return statement._replace(indices=tuple(pair for pair in values if pair[1] != "?"))

    def focus_on(self, kept: Collection[int]) -> None:
        self._switched = None
        if len(kept) > _FEW and all(map(self.is_switchable, kept)):
            with contextlib.suppress(InputError):  # Then each subset is flattened.
                self._switched = self.switched(kept)

    def is_switchable(self, number: int) -> bool:
        """Under a switch, a global constraint may be refused, still bind, or take minutes to flatten."""
        return self._calls_only_operators[self._written(number).statement.position]

    @cached_property
    def _calls_only_operators(self) -> list[bool]:
        """For each item. It may do so through the model's own predicates."""
        plain = set(_OPERATORS)
        own = [
            (name, _called(body)) for _, _, text in self._sources.models() for name, body in callables(text)
        ]
        while more := {name for name, called in own if name not in plain and called <= plain | {name}}:
            plain |= more
        return [_called(written.statement.text) <= plain for written in self._items]

    def keeping(self, kept: Collection[int]) -> Problem:
        if self._switched is None or len(kept) <= _FEW:
            problem = flatten_model(self.sources_with(kept), "values", False)
        else:
            problem = replace(self._switched.problem, variables=list(self._switched.problem.variables))
            for number, switch in self._switched.switches.items():
                variable = problem.variables[switch]
                if number in kept and 1 not in variable.domain:  # MiniZinc has found it false.
                    problem.variables.append(Variable("false", "int", EMPTY))
                elif not variable.domain.fixed:
                    value = int(number in kept)
                    problem.variables[switch] = replace(variable, domain=Domain.range(value, value))
        return replace(problem, goal="satisfy", objective=None)

    def sources_with(self, kept: Collection[int]) -> Sources:
        return self._rewritten(kept, "")

    def switched(self, numbers: Collection[int]) -> Switched:
        """The others are left out. Raises `InputError` if MiniZinc cannot reify one of these."""
        # With a right-hand side they are no output. The constraint always holds, and shows their new names.
        switches = (
            f"array[int] of var int: bobpy_on = [let {{ var 0..1: on }} in on | k in 1..{len(numbers)}];\n"
            "constraint bobpy_lex_lesseq(bobpy_on, bobpy_on) :: bobpy_switches;\n"
        )
        sources = self._rewritten(numbers, "bobpy_on[bobpy_k] = 1 -> ", switches)
        problem = flatten_model(sources, "values", False)
        for constraint in problem.constraints:
            if "bobpy_switches" in constraint.notes:
                return Switched(
                    problem, dict(zip(sorted(numbers, key=self._labels.__getitem__), constraint.args[0]))
                )
        raise InputError("its declarations alone have no solution", problem.source)

    @cached_property
    def _labels(self) -> list[str]:
        """That of each statement. MiniZinc says them as it goes through the loops, emptied of constraints."""
        told: defaultdict[str, dict[str, None]] = defaultdict(dict)
        if looped := {written.statement.position for written in self._items if written.item.loop}:
            said = traces_of(self._edited(looped, "bobpy_tell", "", "", ()))
            for label in re.findall(r"(?m)^bobpy-label (.*)", said):
                told[label.partition(_SEPARATOR)[0]][label] = None
        return [
            label
            for at in map(str, range(len(self._items)))
            for label in (told[at] if int(at) in looped else [at])
        ]

    def _written(self, number: int) -> _Written:
        return self._items[int(self._labels[number].partition(_SEPARATOR)[0])]

    def _rewritten(self, kept: Collection[int], condition: str, more: str = "") -> Sources:
        items = {self._written(number).statement.position for number in kept}
        return self._edited(items, "bobpy_place", condition, more, sorted(self._labels[n] for n in kept))

    def _edited(
        self, items: Collection[int], function: str, condition: str, more: str, labels: Sequence[str]
    ) -> Sources:
        """Every line keeps its number."""
        texts = {place: text for place, _, text in self._sources.models()}
        pieces: defaultdict[Path, list[str]] = defaultdict(list)
        copied: defaultdict[Path, int] = defaultdict(int)
        for place, item, statement in self._items:
            text, (start, end) = texts[place], item.body
            pieces[place].append(text[copied[place] : item.start])
            copied[place] = item.end
            if statement.position not in items:
                pieces[place].append("\n" * text.count("\n", item.start, item.end))
                continue
            values = (
                f' ++ "{_SEPARATOR}" ++ bobpy_shown(is_fixed({name}), show({name}))' for name in item.loop
            )
            wrapper = f'forall(bobpy_k in {function}("{statement.position}"{"".join(values)}))({condition}('
            pieces[place] += [text[item.start : start], wrapper, text[start:end], "))", text[end : item.end]]
        quoted = ", ".join('"' + label.replace("\\", "\\\\").replace('"', '\\"') + '"' for label in labels)
        addition = f"{_LIBRARY.read_text()}array[int] of string: bobpy_labels = [{quoted}];\n{more}"
        edited = {place: "".join(pieces[place]) + text[copied[place] :] for place, text in texts.items()}
        return self._sources.edited(edited, addition)


def _called(text: str) -> set[str]:
    return set(re.findall(r"\b(\w++)\s*+\(", text))
