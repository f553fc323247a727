"""Turns the float variables of a FlatZinc file into integers, exactly.

A float variable that is computed from integers and decimals takes only multiples of some 1/denominator. It
becomes the integer variable that counts those parts, and each float constraint is multiplied out.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil, floor, isfinite, lcm
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.decimals import meant
from bobpy.model.domain import INFINITY, Domain
from bobpy.model.flat import MAGNITUDE_LIMIT
from bobpy.model.problem import Constraint, Problem, Reference, Variable

FLOATS = "floats are not supported"
_COMPARISONS = ("eq", "ne", "le", "lt", "ge", "gt")
#: The result comes last. Those with an index, which comes first, are elements.
_SELECTIONS = {
    "float_abs": "int_abs",
    "float_max": "array_int_maximum",
    "float_min": "array_int_minimum",
    "array_float_maximum": "array_int_maximum",
    "array_float_minimum": "array_int_minimum",
    "array_float_element": "array_var_int_element",
    "array_var_float_element": "array_var_int_element",
}


class FloatVariable(NamedTuple):
    """What a float variable's name stands for, so that it cannot be taken for an integer's."""

    variable: int


class FloatRange(float):
    """Its lower end, which knows the upper one."""

    high: float

    @staticmethod
    def of(low: float, high: float) -> "FloatRange":
        bounds = FloatRange(low)
        bounds.high = float(high)
        return bounds


#: A variable, or an exact number.
Operand = FloatVariable | Reference | Fraction


class _Comparison(NamedTuple):
    """A sum of weighted operands, compared with 0."""

    terms: list[tuple[Fraction, Operand]]
    relation: str
    #: "", or "_reif" or "_imp" with the boolean variable.
    form: str
    control: tuple[int, ...]


class _Function(NamedTuple):
    name: str
    operands: list[Operand]
    result: Operand
    selector: tuple[int, ...] = ()


class Floats:
    """Collects the float variables and constraints, and adds them to the problem once all are known."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._constraints: list[tuple[_Comparison | _Function, int | None, int]] = []
        self._declared: list[int] = []
        self._ranges: list[tuple[int, FloatRange]] = []
        self.denominators: dict[int, int] = {}
        #: Better names for messages, as those of an array's entries mean nothing to the user.
        self.names: dict[int, str] = {}

    def declare(self, variable: int) -> None:
        self._declared.append(variable)

    def confine(self, variable: int, bounds: FloatRange) -> None:
        self._ranges.append((variable, bounds))
        if bounds == bounds.high and isfinite(bounds):
            self.denominators[variable] = meant(bounds).denominator

    def constrain(self, name: str, args: Sequence[Any], defines: int | None, line: int) -> None:
        try:
            self._constraints.append((self._read(name, list(args)), defines, line))
        except (TypeError, ValueError, OverflowError, IndexError):
            raise InputError(f"{name}: its arguments are not of the right kinds, or not finite") from None

    def finish(self) -> None:
        self._find_denominators()
        self._refuse_continuous()
        for variable, bounds in self._ranges:
            parts = self.denominators[variable]
            low, high = (meant(end) * parts if abs(end) < 1e30 else None for end in (bounds, bounds.high))
            whole = Domain.range(
                -INFINITY if low is None else ceil(low), INFINITY if high is None else floor(high)
            )
            self._problem.variables[variable].domain &= whole
        for constraint, defines, line in self._constraints:
            posted = (
                self._compare(constraint) if isinstance(constraint, _Comparison) else self._apply(constraint)
            )
            try:
                for name, args, *own in posted:
                    self._problem.constraints.append(Constraint(name, args, own[0] if own else defines, line))
            except InputError as error:
                raise InputError(error.cause, line=line) from None

    def _read(self, name: str, args: list[Any]) -> _Comparison | _Function:
        form = next((suffix for suffix in ("_reif", "_imp") if name.endswith(suffix)), "")
        family, _, relation = name.removesuffix(form).rpartition("_")
        one = Fraction(1)
        if relation in _COMPARISONS and family in ("float", "float_lin"):
            control = (self._whole(args.pop()),) if form else ()
            weights, operands, total = args if family == "float_lin" else ([1, -1], args, 0)
            pairs = zip(map(meant, weights), map(_operand, operands), strict=True)
            return _Comparison([*pairs, (-one, _operand(total))], relation, form, control)
        if name in ("int2float", "float_plus"):
            signs = [one] * (1 + (name == "float_plus")) + [-one]
            return _Comparison(list(zip(signs, map(_operand, args), strict=True)), "eq", "", ())
        if name == "float_div" and isinstance(args[1], int | float) and args[1]:
            name, args = "float_times", [args[0], 1 / meant(args[1]), args[2]]
        if name.endswith("_element") and name in _SELECTIONS:
            index, entries, result = args
            return _Function(name, list(map(_operand, entries)), _operand(result), (self._whole(index),))
        if name not in _SELECTIONS and name != "float_times":
            raise InputError(f"{FLOATS}: {name} has no exact result in decimals")
        *operands, result = (*args[1], args[0]) if name.startswith("array") else args
        if not name.startswith("array") and len(operands) != 2 - (name == "float_abs"):
            raise ValueError
        return _Function(name, list(map(_operand, operands)), _operand(result))

    def _whole(self, value: Any) -> int:
        if type(value) is Reference and self._problem.variables[value.variable].kind != "set":
            return value.variable
        if not isinstance(value, int):
            raise TypeError
        return self._problem.constant(value)

    def _parts(self, operand: Operand) -> int:
        """Its denominator; 0 while that is unknown."""
        if isinstance(operand, Fraction):
            return operand.denominator
        return self.denominators.get(operand.variable, 0) if type(operand) is FloatVariable else 1

    def _find_denominators(self) -> None:
        rules = [c for c, _, _ in self._constraints if isinstance(c, _Function) or c[1:3] == ("eq", "")]
        users, unknown = defaultdict(list), []
        for at, rule in enumerate(rules):
            operands = rule.operands if isinstance(rule, _Function) else [o for w, o in rule.terms if w]
            unknown.append(
                {o.variable for o in operands if isinstance(o, FloatVariable) and not self._parts(o)}
            )
            for variable in unknown[at]:
                users[variable].append(at)
        ready = list(range(len(rules)))
        for at in ready:
            if len(unknown[at]) == isinstance(rules[at], _Comparison) and (
                found := self._solved(rules[at], unknown[at])
            ):
                self.denominators[found[0]] = found[1]
                for user in users[found[0]]:
                    unknown[user].discard(found[0])
                    ready.append(user)

    def _solved(self, rule: _Comparison | _Function, unknown: set[int]) -> tuple[int, int] | None:
        if isinstance(rule, _Function):
            if not isinstance(rule.result, FloatVariable) or self._parts(rule.result):
                return None
            parts = list(map(self._parts, rule.operands))
            return rule.result.variable, parts[0] * parts[1] if rule.name == "float_times" else lcm(*parts)
        (variable,) = unknown
        own = sum(w for w, o in rule.terms if isinstance(o, FloatVariable) and o.variable == variable)
        steps = [
            w * o if isinstance(o, Fraction) else w / self._parts(o) for w, o in rule.terms if self._parts(o)
        ]
        return (variable, lcm(*((step / own).denominator for step in steps))) if own else None

    def _refuse_continuous(self) -> None:
        variables = self._problem.variables
        free = {v: self.names.get(v, variables[v].name) for v in self._declared if v not in self.denominators}
        if free:
            culprit = min(free, key=lambda v: (free[v].startswith("X_INTRODUCED"), variables[v].defined))
            raise InputError(
                f"continuous {FLOATS}: '{free[culprit]}' is a float variable that no equation computes from "
                "integers; make it an integer that counts small units, such as cents",
                line=variables[culprit].line,
            )

    def _compare(self, comparison: _Comparison) -> Iterator[tuple[Any, ...]]:
        terms, relation, form, control = comparison
        steps = [(w / self._parts(o), o.variable) for w, o in terms if not isinstance(o, Fraction)]
        factor = lcm(*(step.denominator for step, _ in steps))
        total = -factor * sum(w * o for w, o in terms if isinstance(o, Fraction))
        weights = tuple(_fitting(step * factor) for step, _ in steps)
        variables = tuple(variable for _, variable in steps)
        if relation in ("eq", "ne") and total.denominator > 1:
            weights, variables, total = (), (), Fraction(1)
        whole = floor(total) if relation in ("le", "gt") else ceil(total)
        yield f"int_lin_{relation}{form}", (weights, variables, _fitting(whole), *control)

    def _apply(self, function: _Function) -> Iterator[tuple[Any, ...]]:
        name, operands, result, index = function
        parts = list(map(self._parts, operands))
        if name != "float_times":
            parts = [lcm(*parts, self._parts(result))] * len(parts)
        scaled = []
        for operand, each in zip(operands, parts):
            scaled.append((yield from self._counted(operand, each)))
        if name == "float_times":
            product = self._new_variable()
            self.denominators[product] = parts[0] * parts[1]
            yield "int_times", (*scaled, product), product
            yield from self._compare(
                _Comparison([(Fraction(1), FloatVariable(product)), (Fraction(-1), result)], "eq", "", ())
            )
            return
        outcome = yield from self._counted(result, parts[0] if parts else self._parts(result))
        args = (
            (scaled[0], outcome)
            if name == "float_abs"
            else (*index, tuple(scaled), outcome)
            if index
            else (outcome, tuple(scaled))
        )
        yield _SELECTIONS[name], args

    def _counted(self, operand: Operand, parts: int) -> Any:
        """Yields what defines the variable that counts the operand in so many parts, and returns that."""
        if isinstance(operand, Fraction):
            return self._problem.constant(_fitting(operand * parts))
        if parts == self._parts(operand):
            return operand.variable
        finer = self._new_variable()
        yield (
            "int_lin_eq",
            ((_fitting(parts // self._parts(operand)), -1), (operand.variable, finer), 0),
            finer,
        )
        return finer

    def _new_variable(self) -> int:
        name = f"_{len(self._problem.variables)}"
        return self._problem.add_variable(
            Variable(name, "int", Domain.range(-INFINITY, INFINITY), True, True)
        )


def _operand(value: Any) -> Operand:
    if isinstance(value, FloatVariable | Reference | Fraction):
        return value
    if not isinstance(value, int | float):
        raise TypeError
    return meant(value)


def _fitting(value: Fraction | int) -> int:
    if abs(int(value)) >= MAGNITUDE_LIMIT:
        raise InputError(
            "the floats have too many digits to be solved exactly; round them, to cents for example"
        )
    return int(value)
