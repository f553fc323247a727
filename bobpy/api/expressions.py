"""The terms and conditions of a `Model`. Sums stay symbolic; any other operation defines a new variable."""

from __future__ import annotations

import heapq
import itertools
import operator
from collections.abc import Iterable, Sequence
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.flatzinc.assembler import ProblemAssembler
from bobpy.model.catalogue import CONNECTIVES
from bobpy.model.domain import BOOLEAN, INTEGERS
from bobpy.model.flat import MAGNITUDE_LIMIT
from bobpy.model.problem import Annotation, Kind, Reference

_serials = itertools.count()


def whole(value: Any) -> int:
    try:
        number = int(operator.index(value))
    except TypeError:
        raise InputError(f"expected a constant integer, found {type(value).__name__}") from None
    if abs(number) >= MAGNITUDE_LIMIT:
        raise InputError("an integer must lie within 2^62 of zero")
    return number


class ExpressionBuilder(ProblemAssembler):
    """Turns operands into the arguments of constraints."""

    def expression(self, operand: Any) -> Expression:
        if not isinstance(operand, Expression):
            return Expression(self, constant=whole(operand))
        if operand._builder is not self:
            raise InputError("this variable belongs to another model")
        return operand

    def integer(self, operand: Any) -> Reference:
        return self.expression(operand)._reference()

    def integers(self, operands: Iterable[Any]) -> list[Reference]:
        return [self.integer(operand) for operand in operands]

    def boolean(self, operand: Any) -> Reference:
        if isinstance(operand, bool):
            return Reference(self.problem.constant(operand))
        if not isinstance(operand, Condition):
            raise InputError(f"expected a condition such as x <= y, found {type(operand).__name__}")
        return self.integer(operand)

    def fresh(self, kind: Kind) -> tuple[Reference, list[Annotation]]:
        """A variable of our own, and the note for the constraint that computes it."""
        made = Reference(self.auxiliary(BOOLEAN if kind == "bool" else INTEGERS, kind))
        return made, [Annotation("defines_var", (made,))]

    def function(self, name: str, *args: Any, result_first: bool = False) -> Expression:
        made, notes = self.fresh("int")
        self.constraint(name, [made, *args] if result_first else [*args, made], notes)
        return Expression(self, variable=made)


class Expression:
    """An integer that depends on variables: + - * // % ** and abs give others, comparisons a `Condition`."""

    #: Makes NumPy's scalars leave an operation to us.
    __array_priority__ = 1

    def __init__(
        self,
        builder: ExpressionBuilder,
        parts: Sequence[tuple[int, Expression]] = (),
        constant: int = 0,
        variable: Reference | None = None,
    ) -> None:
        self._builder, self._parts, self._constant, self._variable = builder, parts, constant, variable
        self._serial = next(_serials)

    def _linear(self) -> tuple[list[int], list[Reference], int]:
        """Weights, variables and a constant. Newest parts go first, so a shared one is opened only once."""
        factors, pending, constant = {self._serial: 1}, [(-self._serial, self)], 0
        weights: dict[Reference, int] = {}
        while pending:
            part = heapq.heappop(pending)[1]
            factor = factors[part._serial]
            constant += factor * part._constant
            if not part._parts and (part._variable is not None or isinstance(part, Condition)):
                weights[part._reference()] = weights.get(part._reference(), 0) + factor
            for weight, inner in part._parts:
                if inner._serial not in factors:
                    heapq.heappush(pending, (-inner._serial, inner))
                factors[inner._serial] = factors.get(inner._serial, 0) + factor * weight
        variables = [variable for variable in reversed(weights) if weights[variable]]
        return [whole(weights[variable]) for variable in variables], variables, whole(constant)

    def _reference(self) -> Reference:
        if self._variable is not None:
            return self._variable
        weights, variables, constant = self._linear()
        if not variables:
            return Reference(self._builder.problem.constant(constant))
        self._variable, notes = self._builder.fresh("int")
        self._builder.constraint(
            "int_lin_eq", [[*weights, -1], [*variables, self._variable], -constant], notes
        )
        return self._variable

    def _sum(self, own: int, other: Any, theirs: int) -> Expression:
        return Expression(self._builder, ((own, self), (theirs, self._builder.expression(other))))

    def _compare(self, name: str, other: Any, sign: int = 1, gap: int = 0) -> Condition:
        weights, variables, constant = self._sum(sign, other, -sign)._linear()
        return Condition(self._builder, f"int_lin_{name}", (weights, variables, -constant - gap))

    def _divide(self, name: str, other: Any) -> Expression:
        """FlatZinc rounds toward zero and Python down, so a remainder of the wrong sign is corrected."""
        builder, divisor = self._builder, self._builder.expression(other)
        operands = builder.integers((self, divisor))
        result = builder.function(name, *operands)
        if all(builder.problem.variables[operand.variable].domain.min >= 0 for operand in operands):
            return result
        remainder = result if name == "int_mod" else builder.function("int_mod", *operands)
        differs = (remainder < 0) & (divisor > 0) | (remainder > 0) & (divisor < 0)
        return result + differs * other if name == "int_mod" else result - differs

    def __add__(self, other: Expression | int) -> Expression:
        return self._sum(1, other, 1)

    def __sub__(self, other: Expression | int) -> Expression:
        return self._sum(1, other, -1)

    def __rsub__(self, other: int) -> Expression:
        return self._sum(-1, other, 1)

    def __neg__(self) -> Expression:
        return self * -1

    def __pos__(self) -> Expression:
        return self

    def __mul__(self, other: Expression | int) -> Expression:
        if isinstance(other, Expression):
            return self._builder.function("int_times", *self._builder.integers((self, other)))
        return Expression(self._builder, ((whole(other), self),))

    __radd__, __rmul__ = __add__, __mul__

    def __floordiv__(self, other: Expression | int) -> Expression:
        return self._divide("int_div", other)

    def __rfloordiv__(self, other: int) -> Expression:
        return self._builder.expression(other) // self

    def __mod__(self, other: Expression | int) -> Expression:
        return self._divide("int_mod", other)

    def __rmod__(self, other: int) -> Expression:
        return self._builder.expression(other) % self

    def __pow__(self, exponent: int) -> Expression:
        if whole(exponent) < 0:
            raise InputError("an exponent must not be negative")
        if exponent < 2:
            return self if exponent else self._builder.expression(1)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __abs__(self) -> Expression:
        return self._builder.function("int_abs", self._reference())

    def __eq__(self, other: Expression | int) -> Condition:  # type: ignore[override]
        return self._compare("eq", other)

    def __ne__(self, other: Expression | int) -> Condition:  # type: ignore[override]
        return self._compare("ne", other)

    def __le__(self, other: Expression | int) -> Condition:
        return self._compare("le", other)

    def __lt__(self, other: Expression | int) -> Condition:
        return self._compare("le", other, gap=1)

    def __ge__(self, other: Expression | int) -> Condition:
        return self._compare("le", other, sign=-1)

    def __gt__(self, other: Expression | int) -> Condition:
        return self._compare("le", other, sign=-1, gap=1)

    def __hash__(self) -> int:
        return self._serial

    def __bool__(self) -> bool:
        raise TypeError(
            "an expression has no value before the search: write (a <= x) & (x <= b), and use & | ~ and "
            "the model's all, any, min and max in place of Python's and, or, not, all, any, min and max"
        )

    def __repr__(self) -> str:
        known = self._variable and self._builder.problem.variables[self._variable.variable]
        return known.name if known and not known.introduced else f"<{type(self).__name__}>"


class Condition(Expression):
    """True or false: & | ^ ~ and `implies` give others. In arithmetic it is 1 or 0."""

    def __init__(
        self,
        builder: ExpressionBuilder,
        name: str = "",
        args: Sequence[Any] = (),
        variable: Reference | None = None,
    ) -> None:
        super().__init__(builder, variable=variable)
        self._name, self._args = name, args

    def _reference(self) -> Reference:
        if self._variable is None:
            self._variable, notes = self._builder.fresh("bool")
            name = self._name if self._name in CONNECTIVES else f"{self._name}_reif"
            self._builder.constraint(name, [*self._args, self._variable], notes)
        return self._variable

    def _post(self) -> None:
        if self._variable is None:
            self._builder.constraint(self._name, self._args, ())
        else:
            self._builder.constraint("bool_eq", [self._variable, True], ())

    def _join(self, name: str, other: Any) -> Condition:
        return Condition(self._builder, name, (self._reference(), self._builder.boolean(other)))

    def __and__(self, other: Condition | bool) -> Condition:
        return self._join("bool_and", other)

    def __or__(self, other: Condition | bool) -> Condition:
        return self._join("bool_or", other)

    def __xor__(self, other: Condition | bool) -> Condition:
        return self._join("bool_xor", other)

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def __invert__(self) -> Condition:
        return self._join("bool_eq", False)

    def implies(self, other: Condition | bool) -> Condition:
        return self._join("bool_le", other)
