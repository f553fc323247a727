"""Solutions as FlatZinc text and as Python values."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from bobpy.model.domain import Domain
from bobpy.model.flat import Flat, value_of
from bobpy.model.problem import Output, Problem, Value

SEPARATOR = "----------\n"
COMPLETE = "==========\n"
UNSATISFIABLE = "=====UNSATISFIABLE=====\n"
UNKNOWN = "=====UNKNOWN=====\n"

#: The values of `Flat.shown`.
Row = Sequence[int]


class Presenter:
    """Turns a row of the shown variables' values into what the user gets."""

    def __init__(self, problem: Problem, flat: Flat) -> None:
        self._outputs, self._flat = problem.outputs, flat
        self._columns = {variable: column for column, variable in enumerate(flat.shown)}
        # Integers go straight from a row into the template, as enumeration prints millions of them.
        self._converters: list[Callable[[Row], str]] = []
        self._template = "".join(map(self._line, problem.outputs)) + SEPARATOR

    def text(self, row: Row) -> str:
        if self._converters:
            return self._template.format(*row, *[convert(row) for convert in self._converters])
        return self._template.format(*row)

    def printed(self, rows: Sequence[Row]) -> str:
        """The text of solutions that are being printed. One that reads as an earlier one is left out."""
        return "".join(map(self.text, rows))

    def json_values(self, row: Row) -> dict[str, Any]:
        return self.values(row)

    def values(self, row: Row) -> dict[str, Any]:
        """Integers, floats, bools, frozensets and labels, in nested lists for an array."""
        return {output.name: self._nested(output, row) for output in self._outputs}

    def _nested(self, output: Output, row: Row) -> Any:
        cells = [self._value(output, at, row) for at in range(len(output.variables))]
        cells = [frozenset(cell) if isinstance(cell, Domain) else cell for cell in cells]
        if output.shape is None:
            return cells[0]
        for low, high in reversed(output.shape[1:] if cells else ()):
            cells = [cells[at : at + high - low + 1] for at in range(0, len(cells), high - low + 1)]
        return cells

    def _value(self, output: Output, at: int, row: Row) -> Any:
        columns, domains, index = self._columns, self._flat.domains, output.variables[at]
        value = value_of(
            self._flat.images[index], lambda v: row[columns[v]] if v in columns else domains[v].min
        )
        return shown_value(output, at, value)

    def _line(self, output: Output) -> str:
        cells = ", ".join(self._placeholder(output, at) for at in range(len(output.variables)))
        return _assignment(output._replace(name=output.name.replace("{", "{{").replace("}", "}}")), cells)

    def _placeholder(self, output: Output, at: int) -> str:
        image = self._flat.images[output.variables[at]]
        column = self._columns.get(image) if isinstance(image, int) else None
        if column is not None and output.kind == "int" and not (output.labels or output.denominators):
            return f"{{{column}}}"
        if column is not None and output.kind == "bool":
            self._converters.append(lambda row: "true" if row[column] else "false")
        else:
            self._converters.append(lambda row: _literal(self._value(output, at, row)))
        return f"{{{len(self._columns) + len(self._converters) - 1}}}"


def solution_text(problem: Problem, values: Sequence[Any]) -> str:
    """As `Presenter.text`, from a value for each variable of the problem."""
    cells = (
        ", ".join(
            _literal(shown_value(output, at, values[index])) for at, index in enumerate(output.variables)
        )
        for output in problem.outputs
    )
    return "".join(map(_assignment, problem.outputs, cells)) + SEPARATOR


def _assignment(output: Output, cells: str) -> str:
    if output.shape is not None:
        ranges = "".join(f"{low}..{high}, " for low, high in output.shape)
        cells = f"array{len(output.shape)}d({ranges}[{cells}])"
    return f"{output.name} = {cells};\n"


def shown_value(output: Output, at: int, value: Value) -> Any:
    if isinstance(value, Domain):
        return value
    if output.denominators:
        return value / output.denominators[at]
    return bool(value) if output.kind == "bool" else output.labels[value] if output.labels else value


def _literal(value: Any) -> str:
    if not isinstance(value, Domain):
        return str(value).lower() if isinstance(value, bool) else str(value)
    if len(value.spans) == 1 and not value.fixed:
        return f"{value.min}..{value.max}"
    return "{" + ",".join(map(str, value)) + "}"


def written(cell: Any) -> str:
    if isinstance(cell, set | frozenset):
        return "{" + ", ".join(sorted(map(str, cell))) + "}"
    return "<>" if cell is None else str(cell).lower() if isinstance(cell, bool) else str(cell)


class Change(NamedTuple):
    """A value of the initial answer that the solution does not have."""

    name: str
    before: Any
    after: Any

    def __str__(self) -> str:
        return f"{self.name}: {written(self.before)} -> {written(self.after)}"


def json_set(members: Any) -> dict[str, list[Any]]:
    return {"set": sorted(members)}


def value_to_store(value: Value) -> Any:
    return value.spans if isinstance(value, Domain) else value


def value_from_store(saved: Any) -> Value:
    return Domain.covering(map(tuple, saved)) if isinstance(saved, list) else int(saved)
