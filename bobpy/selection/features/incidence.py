"""Which variable occurs in which constraint: the arrays that every group of features starts from."""

from collections import defaultdict
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bobpy.model.catalogue import CATALOGUE
from bobpy.model.problem import Constraint, Problem, Variable
from bobpy.selection.features.names import MISSING, STATISTICS

Array = NDArray[Any]

#: A domain counts as having at most 2 to this power of values, which keeps every feature finite.
DOMAIN_BITS = 64
#: Logarithms are multiples of this, so that adding them is exact.
_GRAIN = 2.0**-32


class Incidence:
    """The unfixed variables, the constraints on at least one of them, and each pair of the two."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        sizes = np.array([_domain_size(variable) for variable in problem.variables], float)
        free = sizes != 1
        #: For each variable of the problem, its place in `variables`; -1 if it is fixed.
        self.places: Array = np.where(free, np.cumsum(free) - 1, -1)
        self.variables = [problem.variables[index] for index in np.flatnonzero(free).tolist()]
        self.sizes: Array = sizes[free]

        written, rows, columns = _occurrences(problem.constraints)
        columns = self.places[columns]
        rows, columns = rows[columns >= 0], columns[columns >= 0]
        #: Occurrences of variables in constraints, repeats included.
        self.occurrences = len(rows)
        binding = np.bincount(rows, minlength=len(written)) > 0
        self.constraints = [written[index] for index in np.flatnonzero(binding).tolist()]

        width = max(len(self.variables), 1)
        pairs = np.sort((np.cumsum(binding) - 1)[rows] * width + columns, kind="stable")
        #: The constraint and the variable of each distinct pair, ordered by constraint.
        self.rows, self.columns = np.divmod(pairs[np.diff(pairs, prepend=-1) != 0], width)
        self.variable_degrees = np.bincount(self.columns, minlength=len(self.variables))
        self.constraint_degrees = np.bincount(self.rows, minlength=len(self.constraints))


def _domain_size(variable: Variable) -> int:
    domain = variable.domain
    size = domain.max - domain.min + 1 if len(domain.spans) == 1 else domain.size
    if variable.kind == "set":
        return 1 if variable.full else 1 << min(size, DOMAIN_BITS)
    return min(size, 1 << DOMAIN_BITS)


def _occurrences(constraints: list[Constraint]) -> tuple[list[Constraint], Array, Array]:
    """The constraints in a new order, and for each occurrence of a variable its constraint and itself.

    Constraints of one name share a signature, so each of their arguments is read as one column.
    """
    by_name: defaultdict[str, list[Constraint]] = defaultdict(list)
    for constraint in constraints:
        by_name[constraint.name].append(constraint)
    ordered: list[Constraint] = []
    rows: list[Array] = [np.zeros(0, np.int64)]
    columns = rows.copy()
    for name, alike in by_name.items():
        numbers = np.arange(len(ordered), len(ordered) + len(alike))
        ordered += alike
        arguments = [constraint.args for constraint in alike]
        for position, letter in enumerate(CATALOGUE[name].signature):
            column = list(map(itemgetter(position), arguments))
            if letter in "ibs":
                rows.append(numbers)
                columns.append(np.array(column, np.int64))
            elif letter in "IBS":
                rows.append(np.repeat(numbers, list(map(len, column))))
                columns.append(np.fromiter(chain.from_iterable(column), np.int64, len(rows[-1])))
    return ordered, np.concatenate(rows), np.concatenate(columns)


def ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else MISSING


def total(values: Array) -> float:
    return float(np.sort(values).sum())


def logarithms(values: Array) -> Array:
    """To base 2. That of zero counts as zero."""
    return np.rint(np.log2(values, out=np.zeros(len(values)), where=values > 0) / _GRAIN) * _GRAIN


def moments(values: Array) -> tuple[float, float]:
    """The mean and the standard deviation of the population."""
    ordered = np.sort(values)
    if ordered[0] == ordered[-1]:  # Rounding must not invent a spread.
        return float(ordered[0]), 0.0
    mean = ordered.sum() / len(ordered)
    return float(mean), float(np.sqrt(np.square(ordered - mean).sum() / len(ordered)))


def summary(prefix: str, subject: str, values: Array, decimals: int = 0) -> dict[str, float]:
    """The five statistics, or none if there are no values. Entropy tells values apart up to `decimals`."""
    if not len(values):
        return {}
    ordered = np.sort(values)
    mean, deviation = moments(ordered)
    bins = np.floor(ordered * 10.0**decimals + 0.5)
    starts = np.flatnonzero(bins[1:] != bins[:-1]) + 1
    shares = np.diff(np.concatenate(([0], starts, [len(bins)]))) / len(bins)
    entropy = abs((shares * np.log2(shares)).sum())
    figures = (ordered[0], ordered[-1], mean, deviation / mean if deviation else 0.0, entropy)
    return {f"{prefix}_{name}_{subject}": figure for name, figure in zip(STATISTICS, figures)}
