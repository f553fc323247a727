"""Writes a `Flat` as FlatZinc with the standard builtins, for another solver to read.

Variable 7 is `x7` where an integer is needed and `b7` where a boolean is; `n7` is its negation.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bobpy.model.domain import Domain
from bobpy.model.flat import SIGNATURES, Flat, Phase, variable_of
from bobpy.model.problem import Constraint

#: A set with holes is written member by member up to this size, and beyond it range by range.
LISTED_SET_LIMIT = 10_000

_RENAMED = {
    "times": "int_times",
    "div": "int_div",
    "mod": "int_mod",
    "abs": "int_abs",
    "xor": "array_bool_xor",
    "element": "array_int_element",
    "var_element": "array_var_int_element",
}
_TYPES = {
    "i": "var int",
    "I": "array [int] of var int",
    "n": "int",
    "N": "array [int] of int",
    "d": "set of int",
}


def _array(entries: Iterable[Any]) -> str:
    return f"[{','.join(map(str, entries))}]"


def _set(values: Domain) -> str:
    return f"{values.min}..{values.max}" if len(values.spans) == 1 else f"{{{','.join(map(str, values))}}}"


def _is_listable(values: Domain) -> bool:
    return len(values.spans) == 1 or values.size <= LISTED_SET_LIMIT


class FlatZincWriter:
    """`add` each of the flat's constraints, then ask for the `text`.

    `predicates` gives the solver's name for each global among them.
    """

    def __init__(self, flat: Flat, predicates: Mapping[str, str] | None = None) -> None:
        self.flat, self.domains, self.predicates = flat, flat.domains, predicates or {}
        self._constraints: list[str] = []
        self._integers: set[int] = set()
        self._booleans: set[int] = set()
        self._helpers: dict[str, None] = {}

    def add(self, constraint: Constraint) -> None:
        name, args = constraint.name, constraint.args
        if name.startswith("lin_"):
            self._linear(name.split("_")[1], *args)
        elif name == "clause":
            self._clause(args[0])
        elif name == "or_reif":
            self._disjunction(*args)
        elif name == "in_reif":
            self._membership(*args)
        elif name in ("max", "min"):
            values, result = [self._integer(v) for v in args[0]], self._integer(args[1])
            if len(values) == 2:
                self._post(f"int_{name}", *values, result)
            else:
                self._post(f"array_int_{name}imum", result, _array(values))
        elif name == "xor" and not args[0]:
            self._clause(())
        else:
            self._post(
                _RENAMED.get(name) or self.predicates[name], *map(self._argument, SIGNATURES[name], args)
            )

    def text(self, shown: int, cost: int | None, at_most: int | None, annotated: bool) -> str:
        """The first `shown` variables are printed, as the integer array `values`.

        `cost` is the variable to minimise, and `at_most` a limit on it.
        """
        search = self._annotations() if annotated else ""
        lines = [self._predicate(name, predicate) for name, predicate in self.predicates.items()]
        links = []
        values = _array([self._integer(v) for v in range(shown)])
        for variable, domain in enumerate(self.domains):
            if variable in self._integers or variable == cost:
                whole = domain if _is_listable(domain) else Domain.range(domain.min, domain.max)
                lines.append(f"var {_set(whole)}: x{variable};")
                for low, high in (whole - domain).spans if whole is not domain else ():
                    links.append(f"constraint set_in_reif(x{variable},{low}..{high},false);")
            if variable in self._booleans:
                lines.append(f"var bool: b{variable};")
                if variable in self._integers or variable == cost:
                    links.append(f"constraint bool2int(b{variable},x{variable});")
        lines += [f"var bool: {name} :: var_is_introduced;" for name in self._helpers]
        lines.append(f"array [1..{shown}] of var int: values :: output_array([1..{shown}]) = {values};")
        if cost is not None and at_most is not None:
            links.append(f"constraint int_le(x{cost},{at_most});")
        solve = f"solve{search} {'satisfy' if cost is None else f'minimize x{cost}'};\n"
        return "\n".join([*lines, *links, *self._constraints, solve])

    def _post(self, name: str, *args: Any) -> None:
        self._constraints.append(f"constraint {name}({','.join(map(str, args))});")

    def _integer(self, variable: int) -> str:
        if self.domains[variable].fixed:
            return str(self.domains[variable].min)
        self._integers.add(variable)
        return f"x{variable}"

    def _literal(self, literal: int) -> str:
        variable = variable_of(literal)
        if self.domains[variable].fixed:
            return "true" if self.domains[variable].min == (literal >= 0) else "false"
        self._booleans.add(variable)
        if literal >= 0:
            return f"b{variable}"
        if f"n{variable}" not in self._helpers:
            self._helpers[f"n{variable}"] = None
            self._post("bool_not", f"b{variable}", f"n{variable}")
        return f"n{variable}"

    def _argument(self, letter: str, value: Any) -> str:
        if letter in "IL":
            return _array(map(self._integer if letter == "I" else self._literal, value))
        if letter == "N":
            return _array(value)
        return self._integer(value) if letter == "i" else _set(value) if letter == "d" else str(value)

    def _linear(
        self, relation: str, weights: Sequence[int], variables: Sequence[int], total: int, *outcome: int
    ) -> None:
        if outcome and outcome[0] < 0:
            outcome = (~outcome[0],)
            if relation == "eq":
                relation = "ne"
            else:
                weights, total = [-weight for weight in weights], -total - 1
        terms = [self._integer(variable) for variable in variables]
        suffix, tail = "_reif" if outcome else "", [self._literal(literal) for literal in outcome]
        # Solvers propagate the short forms on whole domains, and the linear ones on bounds.
        if tuple(weights) == (1,):
            self._post(f"int_{relation}{suffix}", terms[0], total, *tail)
        elif tuple(weights) in ((1, -1), (-1, 1)) and total == 0:
            self._post(f"int_{relation}{suffix}", *terms[:: weights[0]], *tail)
        else:
            self._post(
                f"int_lin_{relation}{suffix}", _array(weights or [0]), _array(terms or [0]), total, *tail
            )

    def _clause(self, literals: Sequence[int]) -> None:
        positive = [self._literal(literal) for literal in literals if literal >= 0]
        negative = [self._literal(~literal) for literal in literals if literal < 0]
        self._post("bool_clause", _array(positive if literals else ["false"]), _array(negative))

    def _disjunction(self, literals: Sequence[int], result: int) -> None:
        if not literals:
            self._clause([~result])
        elif result < 0:
            negated = [self._literal(~literal) for literal in literals]
            self._post("array_bool_and", _array(negated), self._literal(~result))
        else:
            self._post("array_bool_or", self._argument("L", literals), self._literal(result))

    def _membership(self, variable: int, values: Domain, result: int) -> None:
        domain = self.domains[variable]
        values &= Domain.range(domain.min, domain.max)
        if not values or domain.fixed:
            self._clause([result if values else ~result])
        elif values.fixed:
            self._linear("eq", (1,), (variable,), values.min, result)
        elif _is_listable(values):
            self._post("set_in_reif", self._integer(variable), _set(values), self._literal(result))
        else:
            parts = [f"part{len(self._helpers) + at}" for at in range(len(values.spans))]
            self._helpers.update(dict.fromkeys(parts))
            for part, (low, high) in zip(parts, values.spans):
                self._post("set_in_reif", self._integer(variable), f"{low}..{high}", part)
            self._post("array_bool_or", _array(parts), self._literal(result))

    def _predicate(self, name: str, predicate: str) -> str:
        parameters = (f"{_TYPES[letter]}: a{at}" for at, letter in enumerate(SIGNATURES[name]))
        return f"predicate {predicate}({', '.join(parameters)});"

    def _annotations(self) -> str:
        phases = [self._phase(phase) for phase in self.flat.phases if phase.variables]
        text = f" :: seq_search({_array(phases)})" if phases else ""
        if restarts := self.flat.restarts:
            base = f"{float(restarts.base)}," if restarts.kind == "geometric" else ""
            text += f" :: restart_{restarts.kind}({base}{restarts.scale})"
        return text

    def _phase(self, phase: Phase) -> str:
        # random_order is not in the standard.
        order = "input_order" if phase.variable_rule == "random_order" else phase.variable_rule
        return f"int_search({self._argument('I', phase.variables)},{order},{phase.value_rule},complete)"
