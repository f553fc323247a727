"""Builds a constraint problem in code."""

import contextlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, overload

from bobpy.api.expressions import Condition, Expression, ExpressionBuilder, whole
from bobpy.errors import InputError, unknown
from bobpy.model.annotations import VALUE_RULES, VARIABLE_RULES
from bobpy.model.domain import BOOLEAN, Domain
from bobpy.model.problem import Annotation, Goal, Kind, Output, Problem, Reference, Variable

Term = Expression | int
Terms = Iterable[Term]


class Model:
    """Variables, constraints and an objective. A solution gives each variable and array by its name.

    Positions count from 0. A model can be searched, extended and searched again.
    """

    def __init__(self, name: str = "model") -> None:
        self._builder = ExpressionBuilder(name)
        self._builder.problem.spans = []
        self._name: str | None = None

    def integer(self, name: str, low: int, high: int) -> Expression:
        """A variable from `low` to `high`, both included."""
        return self._declare(name, "int", None, Domain.range(whole(low), whole(high)))

    def boolean(self, name: str) -> Condition:
        return self._declare(name, "bool", None, BOOLEAN)

    @overload
    def integers(self, name: str, shape: int, low: int, high: int) -> list[Expression]: ...
    @overload
    def integers(self, name: str, shape: Sequence[int], low: int, high: int) -> list[Any]: ...
    def integers(self, name: str, shape: int | Sequence[int], low: int, high: int) -> list[Any]:
        """A list of variables, or nested lists for a shape such as (9, 9)."""
        return self._declare(name, "int", _sizes(shape), Domain.range(whole(low), whole(high)))

    @overload
    def booleans(self, name: str, shape: int) -> list[Condition]: ...
    @overload
    def booleans(self, name: str, shape: Sequence[int]) -> list[Any]: ...
    def booleans(self, name: str, shape: int | Sequence[int]) -> list[Any]:
        return self._declare(name, "bool", _sizes(shape), BOOLEAN)

    def add(self, *conditions: Condition | bool | Iterable[Condition | bool]) -> None:
        """Require conditions, given one by one or in iterables."""
        builder = self._builder
        for given in conditions:
            for condition in given if isinstance(given, Iterable) else (given,):
                with self._statement("condition"):
                    if isinstance(condition, Condition):
                        builder.expression(condition)
                        condition._post()
                    else:
                        builder.constraint("bool_eq", [builder.boolean(condition), True], ())

    @contextlib.contextmanager
    def named(self, name: str) -> Iterator[None]:
        """The constraints that are added in this `with` block have that name in `explain`."""
        outer, self._name = self._name, str(name)
        try:
            yield
        finally:
            self._name = outer

    def minimize(self, objective: Term) -> None:
        self._aim("minimize", objective)

    def maximize(self, objective: Term) -> None:
        self._aim("maximize", objective)

    def search(self, variables: Terms, variable: str = "input_order", value: str = "indomain_min") -> None:
        """Have the strategy `model` branch on these by FlatZinc's rules, after those of earlier calls."""
        for what, rule, known in (("variable", variable, VARIABLE_RULES), ("value", value, VALUE_RULES)):
            if rule not in known:
                raise InputError(unknown(f"{what} rule", str(rule), known))
        phase = (self._builder.integers(variables), Annotation(variable), Annotation(value))
        self._builder.problem.annotations.append(Annotation("int_search", phase))

    # These give a term or a condition to build on.

    def all(self, conditions: Iterable[Condition | bool]) -> Condition:
        return Condition(self._builder, "array_bool_and", [list(map(self._builder.boolean, conditions))])

    def any(self, conditions: Iterable[Condition | bool]) -> Condition:
        return Condition(self._builder, "array_bool_or", [list(map(self._builder.boolean, conditions))])

    def member(self, term: Term, values: Iterable[int]) -> Condition:
        return Condition(
            self._builder, "set_in", (self._builder.integer(term), Domain.of(map(whole, values)))
        )

    def min(self, terms: Terms) -> Expression:
        return self._builder.function("array_int_minimum", self._some(terms), result_first=True)

    def max(self, terms: Terms) -> Expression:
        return self._builder.function("array_int_maximum", self._some(terms), result_first=True)

    def element(self, terms: Terms, index: Term) -> Expression:
        """`terms[index]`. This requires the index to be in range, wherever the result is used."""
        return self._builder.function(
            "array_var_int_element", self._builder.integer(index + 1), self._some(terms)
        )

    def count(self, terms: Terms, value: Term) -> Expression:
        return self._builder.function("count", self._builder.integers(terms), self._builder.integer(value))

    # These add a global constraint.

    def all_different(self, terms: Terms, *, except_zero: bool = False) -> None:
        self._post("all_different_except_0" if except_zero else "all_different", [terms])

    def table(self, terms: Terms, rows: Iterable[Iterable[int]]) -> None:
        """The terms equal one of the rows."""
        columns, allowed = self._some(terms), [list(map(whole, row)) for row in rows]
        if any(len(row) != len(columns) for row in allowed):
            raise InputError(f"table: each row needs {len(columns)} values")
        self._post("table", [], columns, [cell for row in allowed for cell in row])

    def regular(
        self,
        terms: Terms,
        moves: Mapping[tuple[Any, int], Any],
        start: Hashable,
        accepting: Iterable[Hashable],
    ) -> None:
        """The terms spell a word that the automaton `moves[state, symbol] -> state` accepts."""
        names = dict.fromkeys([start, *(state for state, _ in moves), *moves.values()])
        states = {name: at for at, name in enumerate(names, 1)}
        symbols = sorted({whole(symbol) for _, symbol in moves}) or [0]
        if symbols[-1] - symbols[0] < len(symbols):
            word = [term + 1 - symbols[0] if symbols[0] != 1 else term for term in terms]
        else:  # The constraint numbers its symbols from 1, with no gaps.
            word = [self._position(term, symbols) for term in terms]
        cells = [states[moves[name, s]] if (name, s) in moves else 0 for name in states for s in symbols]
        final = Domain.of(states[name] for name in accepting if name in states)
        self._post("regular", [word], len(states), len(symbols), cells, 1, final)

    def circuit(self, successors: Terms) -> None:
        """Going from each position to its successor makes one tour through all."""
        self._post("circuit", [successors], 0)

    def subcircuit(self, successors: Terms) -> None:
        """As `circuit`, but a position that is its own successor is left out."""
        self._post("subcircuit", [successors], 0)

    def inverse(self, forward: Terms, backward: Terms) -> None:
        """`forward[i] == j` exactly when `backward[j] == i`."""
        self._post("inverse", [forward], 0, self._builder.integers(backward), 0)

    def cumulative(self, starts: Terms, durations: Terms, demands: Terms, capacity: Term) -> None:
        self._post("cumulative", [starts, durations, demands], self._builder.integer(capacity))

    def disjunctive(self, starts: Terms, durations: Terms, *, strict: bool = False) -> None:
        """No tasks overlap. With `strict`, one of no duration may not lie inside another either."""
        self._post("disjunctive_strict" if strict else "disjunctive", [starts, durations])

    def diffn(self, xs: Terms, ys: Terms, widths: Terms, heights: Terms) -> None:
        """No rectangles overlap."""
        self._post("diffn", [xs, ys, widths, heights])

    def global_cardinality(self, terms: Terms, counts: Mapping[int, Term]) -> None:
        """Each value in `counts` is taken by so many of the terms."""
        self._post(
            "global_cardinality", [terms], list(map(whole, counts)), self._builder.integers(counts.values())
        )

    def bin_packing_load(self, loads: Terms, bins: Terms, weights: Iterable[int]) -> None:
        """Item i goes into `bins[i]`, and `loads[b]` is the weight in bin b."""
        self._post("bin_packing_load", [loads, bins], list(map(whole, weights)), 0)

    def lex_less(self, left: Terms, right: Terms) -> None:
        self._post("lex_less", [left, right])

    def lex_lesseq(self, left: Terms, right: Terms) -> None:
        self._post("lex_lesseq", [left, right])

    def _problem(self) -> Problem:
        """A copy, so that the model may grow while it is searched."""
        problem = self._builder.problem
        growing = ("variables", "constraints", "outputs", "annotations", "spans", "_constants")
        return replace(problem, **{name: getattr(problem, name).copy() for name in growing})

    def _post(self, name: str, arrays: Sequence[Terms], *more: Any) -> None:
        with self._statement(name):
            self._builder.constraint(name, [*map(self._builder.integers, arrays), *more], ())

    def _statement(self, kind: str) -> contextlib.AbstractContextManager[None]:
        return self._builder.statement(len(self._builder.problem.spans or ()), kind, self._name)

    def _some(self, terms: Terms) -> list[Reference]:
        if not (references := self._builder.integers(terms)):
            raise InputError("this needs at least one term")
        return references

    def _position(self, term: Term, values: list[int]) -> Expression:
        position = self._builder.fresh("int")[0]
        self._builder.narrow(position.variable, Domain.range(1, len(values)))
        defines = [Annotation("defines_var", (position,))]
        self._builder.constraint(
            "array_int_element", [position, values, self._builder.integer(term)], defines
        )
        return Expression(self._builder, variable=position)

    def _aim(self, goal: Goal, objective: Term) -> None:
        self._builder.solve(goal, self._builder.integer(objective), self._builder.problem.annotations)

    def _declare(self, name: str, kind: Kind, sizes: tuple[int, ...] | None, domain: Domain) -> Any:
        builder = self._builder
        if not isinstance(name, str) or not name or name.startswith("_"):
            raise InputError(f"a variable's name is text that does not start with '_', unlike {name!r}")
        builder.declare(name, None)
        indices = []

        def build(label: str, left: tuple[int, ...]) -> Any:
            if left:
                return [build(f"{label}[{at}]", left[1:]) for at in range(left[0])]
            indices.append(builder.problem.add_variable(Variable(label, kind, domain)))
            return (Condition if kind == "bool" else Expression)(builder, variable=Reference(indices[-1]))

        made = build(name, sizes or ())
        shape = None if sizes is None else tuple((0, size - 1) for size in sizes)
        builder.problem.outputs.append(Output(name, kind, tuple(indices), shape))
        return made


def _sizes(shape: Any) -> tuple[int, ...]:
    sizes = tuple(map(whole, shape if isinstance(shape, Iterable) else (shape,)))
    if not sizes or min(sizes) < 0:
        raise InputError("a shape is a length, or several, none of them negative")
    return sizes
