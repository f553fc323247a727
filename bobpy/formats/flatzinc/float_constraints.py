"""FlatZinc's float constraints, read as comparisons and functions over exact numbers."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.model.problem import Reference

FLOATS = "floats are not supported"
#: Starts the names of the constraints of our library: FlatZinc's own, with one more argument at the end.
LIBRARY_PREFIX = "bobpy_"
_RELATIONS = ("eq", "ne", "le", "lt", "ge", "gt")
#: The functions whose result is one of their operands, or its negation, and the same functions of integers.
SELECTIONS = {
    "float_abs": "int_abs",
    "float_max": "array_int_maximum",
    "float_min": "array_int_minimum",
    "array_float_maximum": "array_int_maximum",
    "array_float_minimum": "array_int_minimum",
    "array_float_element": "array_var_int_element",
    "array_var_float_element": "array_var_int_element",
}
ONE = Fraction(1)


class FloatVariable(NamedTuple):
    """What a float variable's name stands for, so that it cannot be taken for an integer's."""

    variable: int


class FloatRange(float):
    """Its lower end, which knows both ends as they were written."""

    ends: tuple[float, float]

    @staticmethod
    def of(low: float, high: float) -> "FloatRange":
        bounds = FloatRange(low)
        bounds.ends = low, high
        return bounds


#: A variable, or an exact number.
Operand = FloatVariable | Reference | Fraction
Terms = list[tuple[Fraction, Operand]]


class Comparison(NamedTuple):
    """A sum of weighted operands, compared with 0."""

    terms: Terms
    relation: str = "eq"
    #: "", or "_reif" or "_imp" with the boolean variable.
    form: str = ""
    control: tuple[int, ...] = ()

    @property
    def is_equation(self) -> bool:
        return self.relation == "eq" and not self.form


class Function(NamedTuple):
    """One of the `SELECTIONS`, float_times or float_div."""

    name: str
    operands: list[Operand]
    result: Operand
    #: The index of an element.
    selector: tuple[int, ...] = ()


def read_constraint(
    name: str, args: Sequence[Any], number: Callable[[Any], Fraction], integer: Callable[[Any], int]
) -> Comparison | Function:
    """`number` reads a constant, and `integer` gives an integer's variable. Both may raise `TypeError`, as
    this does, or `ValueError` or `IndexError`, for arguments of the wrong kinds."""

    def operand(value: Any) -> Operand:
        return value if isinstance(value, FloatVariable | Reference) else number(value)

    in_library = name.startswith(LIBRARY_PREFIX)
    name, args = name.removeprefix(LIBRARY_PREFIX), list(args[:-1] if in_library else args)
    form = next((suffix for suffix in ("_reif", "_imp") if name.endswith(suffix)), "")
    family, _, relation = name.removesuffix(form).rpartition("_")
    if relation in _RELATIONS and family in ("float", "float_lin"):
        control = (integer(args.pop()),) if form else ()
        weights, operands, total = args if family == "float_lin" else ([1, -1], args, 0)
        pairs = zip(map(number, weights), map(operand, operands), strict=True)
        return Comparison([*pairs, (-ONE, operand(total))], relation, form, control)
    if name in ("int2float", "float_plus"):
        signs = [ONE, ONE, -ONE] if name == "float_plus" else [ONE, -ONE]
        return Comparison(list(zip(signs, map(operand, args), strict=True)))
    if name in ("float_times", "float_div"):
        return _product(name, in_library, *map(operand, args))
    if name not in SELECTIONS:
        raise InputError(f"{FLOATS}: {name} has no exact result in decimals")
    if name.endswith("_element"):
        index, entries, result = args
        return Function(name, list(map(operand, entries)), operand(result), (integer(index),))
    *operands, result = (*args[1], args[0]) if name.startswith("array") else args
    if not name.startswith("array") and len(operands) != (1 if name == "float_abs" else 2):
        raise ValueError
    return Function(name, list(map(operand, operands)), operand(result))


def _product(
    name: str, in_library: bool, left: Operand, right: Operand, result: Operand
) -> Comparison | Function:
    if name == "float_div":
        if not (isinstance(right, Fraction) and right):
            return Function("float_div", [left, right], result)
        right = 1 / right
    if in_library:
        for weight, other in ((left, right), (right, left)):
            if isinstance(weight, Fraction):
                return Comparison([(weight, other), (-ONE, result)])
    return Function("float_times", [left, right], result)
