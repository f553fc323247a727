"""`table(variables, cells)`: the variables take the values of one row. `cells` has the rows in turn."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bobpy.model.domain import Domain
from bobpy.model.globals._definition import Domains, Global, Ints

if TYPE_CHECKING:
    from bobpy.model.builder import Builder


def _holds(values: Ints, cells: Ints) -> bool:
    row, width = tuple(values), len(values)
    return not width or row in zip(*[iter(cells)] * width)


def _malformed(variables: Ints, cells: Ints) -> str | None:
    ragged = len(cells) % len(variables) if variables else len(cells)
    return f"{len(cells)} cells do not make rows of {len(variables)}" if ragged else None


def possible_rows(variables: Ints, cells: Ints, domains: Domains) -> list[tuple[int, ...]]:
    """A table's distinct rows that lie within the domains and agree where a variable is repeated."""
    width = len(variables)
    rows = list(dict.fromkeys(zip(*(cells[column::width] for column in range(width)))))
    first_column: dict[int, int] = {}
    for column, variable in enumerate(variables):
        earlier = first_column.setdefault(variable, column)
        if earlier != column:
            rows = [row for row in rows if row[column] == row[earlier]]
        elif absent := {value for value in set(cells[column::width]) if value not in domains[variable]}:
            rows = [row for row in rows if row[column] not in absent]
    return rows


def _decompose(builder: Builder, variables: Ints, cells: Ints) -> None:
    if not variables:
        return
    rows = possible_rows(variables, cells, builder.domains)
    if not rows:
        return builder.clause()
    chosen = builder.variable(Domain.range(1, len(rows)))
    for variable, column in zip(variables, zip(*rows)):
        builder.restrict(variable, Domain.of(set(column)))
        builder.post("element", chosen, column, variable)


DEFINED = [Global("table", "IN", _holds, _decompose, _malformed)]
