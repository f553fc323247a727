"""A problem's variables by the user's names and indices, for an answer that need not fit it."""

from collections.abc import Mapping, Sequence
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.arrays import Axis, Indexed, indices_of, matched_entries
from bobpy.formats.assignment import ClashError, cells_of, named_outputs, stored_value
from bobpy.formats.output import Change, shown_value
from bobpy.formats.solution import Answer, assignments_in
from bobpy.model.domain import Domain
from bobpy.model.problem import Annotation, Problem, Value

#: A name, and the number of one of its cells.
Place = tuple[str, int]
#: Values for some of a problem's variables.
Pins = dict[int, Value]


class Cells:
    """For a problem whose solutions name its outputs."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._outputs = problem, named_outputs(problem)

    def read(self, answer: Answer) -> dict[Place, Any]:
        """The values that have a place in this problem."""
        given = assignments_in(answer.text, self.problem) if answer.values is None else answer.values
        cells = {}
        for name, value in given.items():
            if isinstance(value, Annotation) and value.name.startswith("array") and value.args:
                value = Indexed(cells_of(value), list(map(Axis.of, value.args[:-1])))
            for at, cell in matched_entries(value, self.axes(name)) if name in self._outputs else ():
                if cell is not None:
                    cells[name, at] = cell
        return cells

    def axes(self, name: str) -> Sequence[Axis]:
        return [Axis(high - low + 1, [str(low)]) for low, high in self._outputs[name].shape or ()]

    def indices(self) -> dict[str, list[list[Any]]]:
        """Those of each array whose indices count from neither 0 nor 1, as JSON has only its entries."""
        shapes = {output.name: output.shape or () for output in self.problem.outputs}
        return {
            name: [list(range(low, high + 1)) for low, high in shape]
            for name, shape in shapes.items()
            if any(low not in (0, 1) for low, _ in shape)
        }

    def count(self) -> int:
        return sum(len(output.variables) for output in self.problem.outputs)

    def variables(self, place: Place) -> list[int]:
        return [self._outputs[place[0]].variables[place[1]]]

    def is_derived(self, place: Place, derived: set[int | None]) -> bool:
        return derived.issuperset(self.variables(place))

    def named(self, values: Sequence[Value]) -> dict[str, Any]:
        shown = {
            o.name: [shown_value(o, at, values[v]) for at, v in enumerate(o.variables)]
            for o in self.problem.outputs
        }
        return {name: cells if self.axes(name) else cells[0] for name, cells in shown.items()}

    def label(self, place: Place) -> str:
        indices = indices_of(place[1], self.axes(place[0]))
        return f"{place[0]}[{', '.join(indices)}]" if indices else place[0]

    def pins(self, place: Place, cell: Any) -> Pins | None:
        """What gives the cell that value. It is empty if no variable has a say, and None if nothing can."""
        output = self._outputs[place[0]]
        try:
            return self.possible({output.variables[place[1]]: stored_value(output, place[1], cell)})
        except InputError as error:
            if isinstance(error, ClashError) or output.labels:
                return None
            raise

    def possible(self, pins: Pins) -> Pins | None:
        variables = self.problem.variables
        return pins if all(variables[at].admits(value) for at, value in pins.items()) else None

    def changes(self, cells: Mapping[Place, Any], values: Sequence[Value]) -> list[Change]:
        """Those of the cells that have other values in a solution."""
        changes = []
        for (name, at), cell in cells.items():
            if not agrees(self.pins((name, at), cell), values):
                after = shown_value(self._outputs[name], at, values[self._outputs[name].variables[at]])
                changes.append(Change(self.label((name, at)), plain(cell), plain(after)))
        return changes


def agrees(pins: Pins | None, values: Sequence[Value]) -> bool:
    """Whether a solution has the value that these give a cell."""
    return pins is not None and all(values[at] == value for at, value in pins.items())


def plain(cell: Any) -> Any:
    """As `Result.solution` has it."""
    if isinstance(cell, Domain | dict):
        return frozenset(cell["set"] if isinstance(cell, dict) else cell)
    return cell.name if isinstance(cell, Annotation) else cell
