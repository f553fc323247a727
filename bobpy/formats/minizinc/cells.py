"""A MiniZinc model's variables by its own names and indices, for an answer that need not fit it."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from math import prod
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.arrays import Axis, Indexed, indices_of, matched_entries
from bobpy.formats.assignment import ClashError, without_repeats
from bobpy.formats.cells import Cells, Pins, Place, agrees, plain
from bobpy.formats.minizinc.binding import Binder
from bobpy.formats.minizinc.claims import ModelClaims
from bobpy.formats.minizinc.compiler import flatten_model
from bobpy.formats.minizinc.dzn import Reader
from bobpy.formats.minizinc.forms import counterparts
from bobpy.formats.minizinc.probing import cells, first_values, same
from bobpy.formats.minizinc.statements import ModelStatements
from bobpy.formats.minizinc.values import from_json
from bobpy.formats.minizinc.wording import named_values
from bobpy.formats.minizinc.workspace import Sources, has_output_item, interface_of, traces_of
from bobpy.formats.output import Change
from bobpy.formats.solution import Answer
from bobpy.model.problem import Problem, Value


class ModelCells(Cells):
    """The places are the same in every flattening of one model with its data."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._sources = problem, problem.minizinc.sources

    @cached_property
    def claims(self) -> ModelClaims:
        return ModelClaims(self.problem)

    @cached_property
    def _binder(self) -> Binder:
        """A flattening that prints just the values needs no second one."""
        return Binder(self.problem) if self.problem.minizinc.form == "values" else self.claims.binder

    def read(self, answer: Answer, exactly: bool = False) -> dict[Place, Any]:
        """With `exactly`, values count only if they have the model's own names, shapes and layout."""
        if answer.values is not None:
            return self._named(answer.values, exactly)
        has_words = has_output_item(self._sources)
        try:
            given = without_repeats(Reader(answer.text).assignments())
        except InputError:
            if not has_words:
                raise
            given = {}
        named = self._named(given, exactly)
        if named and not (has_words and self.claims.wording.misleads(given.keys())):
            return named
        if not has_words:
            return {}
        # Without the constraints, a cell that today's data has fixed is a variable like the others.
        sources = ModelStatements(self._sources).sources_with(())
        relaxed = ModelClaims(flatten_model(sources, "text", True, with_paths=True))
        surely = _shown(relaxed, relaxed.wording.layout.read(answer.text))
        if exactly:
            return surely
        roughly = _shown(relaxed, relaxed.wording.layout.read(answer.text, exactly=False))
        return roughly | self._named(dict(named_values(answer.text))) | surely

    def _named(self, given: Mapping[str, Any], exactly: bool = False) -> dict[Place, Any]:
        found, sizes = {}, self._binder.sizes
        if exactly and any(
            len(cells(from_json(given[name]))) != sizes[name] for name in given.keys() & sizes
        ):
            raise InputError("an array has another size than the model's")
        for name in filter(sizes.__contains__, given):
            width = self._width(name)
            has_indices = isinstance(given[name], Indexed) and any(a.indices for a in given[name].axes)
            axes = self.axes(name) if has_indices else list(map(Axis, self._shape(name)))
            for number, entry in matched_entries(given[name], axes):
                parts = cells(from_json(entry))
                for at, cell in enumerate(parts if len(parts) == width else (), number * width):
                    if cell != "_" and (cell is not None or self._is_optional((name, at))):
                        found[name, at] = cell
        return found

    def _is_optional(self, place: Place) -> bool:
        if interface_of(self._sources)["output"].get(place[0], {}).get("optional"):
            return True
        binding = self._binder.bindings.get(place)  # It may be a field of a tuple or a record.
        return bool(binding.absence) if binding else self._fixed.get(place, 0) is None

    def _width(self, name: str) -> int:
        """The cells of one entry, which may be a tuple or a record."""
        return self._binder.sizes[name] // max(1, prod(self._shape(name)))

    def _shape(self, name: str) -> list[int]:
        value, sizes = self._binder.sample[name], []
        for _ in range(_dimensions(self._sources).get(name, 0)):
            sizes.append(len(value))
            value = value[0] if value else []
        return sizes

    def axes(self, name: str) -> Sequence[Axis]:
        known = _indices(self._sources).get(name, {})
        return [Axis(size, known.get(dimension, ())) for dimension, size in enumerate(self._shape(name))]

    def indices(self) -> dict[str, list[list[Any]]]:
        if not self._sources.mention("enum"):  # Then MiniZinc need not be asked.
            return super().indices()
        return {name: list(axes.values()) for name, axes in _indices(self._sources).items()}

    def count(self) -> int:
        return sum(self._binder.sizes.values())

    def variables(self, place: Place) -> list[int]:
        binder = self._binder
        theirs = binding.variables if (binding := binder.bindings.get(place)) else []
        return (
            theirs if binder.problem is self.problem else [self._ours[v] for v in theirs if v in self._ours]
        )

    def is_derived(self, place: Place, derived: set[int | None]) -> bool:
        return place not in self._fixed and super().is_derived(place, derived)

    def named(self, values: Sequence[Value]) -> dict[str, Any]:
        binder = self._binder
        if binder.problem is not self.problem:
            values = first_values(binder.problem, {theirs: values[at] for theirs, at in self._ours.items()})
        return binder.shown(values)

    def label(self, place: Place) -> str:
        name, (number, part) = place[0], divmod(place[1], width := self._width(place[0]))
        indices = ", ".join(indices_of(number, self.axes(name)))
        return name + f"[{indices}]" * bool(indices) + f".{part + 1}" * (width > 1)

    def pins(self, place: Place, cell: Any) -> Pins | None:
        binder = self._binder
        binding = binder.bindings.get(place)
        has_variable = binding and (binding.holder or cell is None)
        if not has_variable and place in self._fixed and not same(self._fixed[place], cell):
            return None
        if binding is None:
            return {}
        values: defaultdict[int, Any] = defaultdict(lambda: None)
        try:
            binder.bind(values, place[0], binding, cell)
        except ClashError:
            return None
        if not all(binder.problem.variables[at].admits(value) for at, value in values.items()):
            return None
        if binder.problem is self.problem:
            return dict(values)
        return self.possible({self._ours[at]: value for at, value in values.items() if at in self._ours})

    def changes(self, given: Mapping[Place, Any], values: Sequence[Value]) -> list[Change]:
        shown = {name: cells(value) for name, value in self.named(values).items()}
        return [
            Change(self.label(place), plain(cell), shown[place[0]][place[1]])
            for place, cell in given.items()
            if not agrees(self.pins(place, cell), values)
        ]

    @cached_property
    def _ours(self) -> dict[int, int]:
        return counterparts(self._binder.problem, self.problem)

    @cached_property
    def _fixed(self) -> dict[Place, Any]:
        """The values that flattening has settled, of cells that may still be absent too."""
        bindings = self._binder.bindings
        optional = {place: b.absence for place, b in bindings.items() if b.absence and not b.holder}
        fixed = {place: cell for place, cell in self._unmoved({}).items() if place not in bindings}
        if optional:
            present = self._unmoved({flag: int(not absent) for flag, absent in optional.values()})
            fixed |= {place: present[place] for place in optional if present.get(place) is not None}
        return fixed

    def _unmoved(self, held: Mapping[int, Value]) -> dict[Place, Any]:
        """The cells that are the same at both ends of the other variables' domains."""
        problem = self._binder.problem
        last = {
            at: v.domain if v.kind == "set" else v.domain.max
            for at, v in enumerate(problem.variables)
            if v.varies and v.domain.max < 1 << 31
        }
        one, other = (self._binder.shown(first_values(problem, {**ends, **held})) for ends in ({}, last))
        return {
            (name, at): cell
            for name, value in one.items()
            for at, (cell, again) in enumerate(zip(cells(value), cells(other[name])))
            if same(cell, again)
        }


def _shown(claims: ModelClaims, printed: Mapping[int, int]) -> dict[Place, Any]:
    """The cells that follow from values of the text form's variables."""
    binder = claims.binder
    known = {variable: printed[place] for variable, place in claims.printed.items() if place in printed}
    shown = {n: cells(value) for n, value in binder.shown(first_values(binder.problem, known)).items()}
    return {
        (name, at): shown[name][at]
        for (name, at), binding in sorted(binder.bindings.items())
        if binding.variables and all(variable in known for variable in binding.variables)
    }


def _dimensions(sources: Sources) -> dict[str, int]:
    return {name: kind.get("dim", 0) for name, kind in interface_of(sources)["output"].items()}


@lru_cache(maxsize=2)
def _indices(sources: Sources) -> dict[str, dict[int, list[str]]]:
    """For each dimension of each array. MiniZinc says them while it flattens a copy with no constraints."""
    dimensions = list(_dimensions(sources).items())
    questions = "".join(
        f"constraint forall(i in index_set{f'_{axis + 1}of{count}' * (count > 1)}('{name}'))"
        f'(trace("\\nbobpy-index {number} {axis} \\(i)\\n", true));\n'
        for number, (name, count) in enumerate(dimensions)
        for axis in range(count)
    )
    found: defaultdict[str, defaultdict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    if questions:
        said = traces_of(ModelStatements(sources).sources_with(()).edited({}, questions))
        for number, axis, index in re.findall(r"(?m)^bobpy-index (\d+) (\d+) (.*)", said):
            found[dimensions[int(number)][0]][int(axis)].append(index.strip("'"))
    return {name: dict(axes) for name, axes in found.items()}
