"""Gives exact numbers to the float constraints and bounds of a file, once all of it has been seen."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from math import inf, isfinite, nextafter
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.decimals import Reading, Written, as_printed
from bobpy.formats.flatzinc.float_constraints import (
    LIBRARY_PREFIX,
    ONE,
    Comparison,
    FloatRange,
    FloatVariable,
    Function,
    read_constraint,
)
from bobpy.formats.flatzinc.float_grids import Bounds
from bobpy.model.problem import Problem, Reference

#: A bound beyond this stands for none.
_UNBOUNDED = 1e300
#: The notes of mznlib/bobpy_float_domains.mzn. For each end of a domain, the way that leads out of it.
_ENDS = {"bobpy_float_lower_end": -inf, "bobpy_float_upper_end": inf}
_ENTRY = "bobpy_float_entry"


class Stated(NamedTuple):
    """A constraint, with the variable that the file says it defines."""

    constraint: Comparison | Function
    defines: int | None
    line: int


class FloatReader:
    """A note on a domain can change what an earlier number means, so `read` comes last."""

    def __init__(self, problem: Problem, reading: Reading) -> None:
        self._problem, self._reading, self._read = problem, reading, cache(reading.number)
        self._calls: list[tuple[str, Sequence[Any], int | None, int]] = []
        self._ranges: list[tuple[int, FloatRange, int]] = []
        #: The floats that were printed for the neighbour of a number, with that number.
        self._neighbours: dict[float, Fraction] = {}
        #: Whether each step of an expression is a constraint of its own, as our library writes it.
        self.in_steps = False

    def confine(self, variable: int, bounds: FloatRange, line: int) -> None:
        self._ranges.append((variable, bounds, line))

    def constrain(self, name: str, args: Sequence[Any], defines: int | None, line: int) -> None:
        self.in_steps |= name.startswith(LIBRARY_PREFIX)
        # A checkpoint knows the variables by their order, so a fixed index or boolean is made now.
        fixed = args[:1] if name.endswith("_element") else ()
        if name.endswith(("_reif", "_imp")):
            fixed = args[-1:]
        for value in fixed:
            if isinstance(value, int):
                self._problem.constant(value)
        self._calls.append((name, args, defines, line))

    def read(self) -> tuple[list[Stated], dict[int, Bounds]]:
        constraints = list(self._excluded_ends())
        for name, args, defines, line in self._calls:
            if name != _ENTRY and name not in _ENDS:
                with _reading_call(name, line):
                    constraints.append(
                        Stated(read_constraint(name, args, self._number, self._integer), defines, line)
                    )
        bounds: dict[int, Bounds] = {}
        for variable, written, line in self._ranges:
            lows, highs = ([] if end is None else [end] for end in bounds.get(variable, (None, None)))
            low, high = written.ends
            with _reading_call("a range of floats", line):
                lows += [] if low <= -_UNBOUNDED else [self._number(low)]
                highs += [] if high >= _UNBOUNDED else [self._number(high)]
            bounds[variable] = max(lows, default=None), min(highs, default=None)
        return constraints, bounds

    def _excluded_ends(self) -> Iterator[Stated]:
        """A domain that ends next to a number of the model's has lost that number to `!=`."""
        entries = set()
        for name, args, _, line in self._calls:
            if name == _ENTRY:
                with _reading_call(name, line):
                    entries.add(float(*args))
        for name, args, _, line in self._calls:
            if name not in _ENDS:
                continue
            with _reading_call(name, line):
                variable, digits = args
                end = float(digits)
                if not isinstance(variable, FloatVariable) or not isfinite(
                    beyond := nextafter(end, _ENDS[name])
                ):
                    continue
                if beyond != 0 and (end in entries or self._reading.is_exact(end)):
                    continue
                if beyond in entries or self._reading.is_exact(beyond):
                    excluded = self._read(repr(as_printed(beyond)))
                    if beyond == 0 or not self._reading.is_exact(as_printed(end)):
                        self._neighbours[as_printed(end)] = excluded
                    yield Stated(Comparison([(ONE, variable), (-ONE, excluded)], "ne"), None, line)

    def _number(self, value: Any) -> Fraction:
        if isinstance(value, Written) and isfinite(value):
            return self._neighbours[value] if value in self._neighbours else self._read(value.text)
        if not isinstance(value, int):
            raise TypeError
        return Fraction(value)

    def _integer(self, value: Any) -> int:
        if type(value) is Reference and self._problem.variables[value.variable].kind != "set":
            return value.variable
        if not isinstance(value, int):
            raise TypeError
        return self._problem.constant(value)


@contextmanager
def _reading_call(name: str, line: int) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, IndexError):
        raise InputError(
            f"{name}: its arguments are not of the right kinds, or not finite", line=line
        ) from None
    except InputError as error:
        raise InputError(error.cause, line=line) from None
