"""A problem as its author wrote it.

A variable is its index in `Problem.variables`. A constant in a variable's place is a fixed variable
without a name, so the catalogue's signature alone says what each argument of a constraint is.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from bobpy.model.domain import BOOLEAN, INFINITY, INTEGERS, Domain

Kind = Literal["int", "bool", "set"]
Goal = Literal["satisfy", "minimize", "maximize"]
#: A boolean is 0 or 1; the value of a set variable is a `Domain`.
Value = int | Domain


@dataclass(slots=True)
class Variable:
    """An integer, boolean or set variable, as it was declared."""

    name: str
    kind: Kind
    #: For a set variable, the members that it may have.
    domain: Domain
    introduced: bool = False
    defined: bool = False
    line: int = 0
    #: Whether a set variable is known to hold all of `domain`.
    full: bool = False

    @property
    def constant(self) -> bool:
        return not self.name

    def admits(self, value: Value) -> bool:
        if isinstance(value, Domain):
            return self.kind == "set" and (value == self.domain if self.full else not value - self.domain)
        return self.kind != "set" and value in self.domain

    @property
    def varies(self) -> bool:
        return self.domain.size > 0 and not (self.full if self.kind == "set" else self.domain.fixed)


class Annotation(NamedTuple):
    """An argument is a number, a str, a `Domain`, a `Reference`, an `Annotation` or a list of those."""

    name: str
    args: tuple[Any, ...] = ()


class Reference(NamedTuple):
    """A variable inside an annotation."""

    variable: int


class Constraint(NamedTuple):
    """A name from the catalogue, with arguments in which variables are indices."""

    name: str
    args: tuple[Any, ...]
    #: The variable that the author says this constraint computes. A hint: it may be wrong or circular.
    defines: int | None = None
    line: int = 0
    #: The names of its other annotations, such as "domain".
    notes: tuple[str, ...] = ()


class Output(NamedTuple):
    """A variable, or an array of them, that solutions print."""

    name: str
    kind: Kind
    variables: tuple[int, ...]
    #: The index range of each dimension; None for a single variable.
    shape: tuple[tuple[int, int], ...] | None = None
    #: For symbolic values: the value v is shown as labels[v].
    labels: tuple[str, ...] = ()
    #: For decimals: each variable counts so many parts of 1.
    denominators: tuple[int, ...] = ()
    #: If not, two solutions that differ only here are the same solution.
    distinguishes: bool = True


class Span(NamedTuple):
    """The constraints of a `Problem` that one constraint of the user's has become."""

    constraints: range
    #: Its number among the user's, and its kind, such as "linear".
    position: int
    kind: str
    name: str | None = None
    line: int = 0


class CpSatModel(NamedTuple):
    """The model that a problem was read from, which CP-SAT is given in place of a translation."""

    #: A binary `CpModelProto`, without its objective and its hints.
    message: bytes
    variable_count: int
    #: The sum to minimise.
    cost_weights: Sequence[int]
    cost_variables: Sequence[int]
    hints: dict[int, int]
    #: A `formats.cpsat.objective.Rounding`, if those weights are not exactly the objective's.
    rounding: Any = None


@dataclass
class Problem:
    """A problem that `bobpy.load` has read. Give it to `solve`; its attributes are private."""

    source: str = "<problem>"
    variables: list[Variable] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)
    goal: Goal = "satisfy"
    objective: int | None = None
    #: The author's objective is that variable times this scale, which is positive, plus this offset.
    objective_scale: Fraction = Fraction(1)
    objective_offset: Fraction = Fraction(0)
    #: The annotations of the solve item.
    annotations: list[Annotation] = field(default_factory=list)
    #: Names that are declared as another name for a variable.
    aliases: dict[str, int] = field(default_factory=dict)
    #: None if each constraint is one of the user's, as in FlatZinc. Those may have `names`, by their index.
    spans: list[Span] | None = field(default=None, compare=False, repr=False)
    names: dict[int, str] = field(default_factory=dict, compare=False, repr=False)
    #: For a MiniZinc model, the text of its output specification (.ozn).
    output_model: str | None = None
    #: For a MiniZinc model, a `formats.minizinc.Origin`.
    minizinc: Any = field(default=None, compare=False, repr=False)
    cpsat: CpSatModel | None = field(default=None, compare=False, repr=False)
    #: The files that it was read from, which a run must not write to.
    files: tuple[str, ...] = field(default=(), compare=False, repr=False)
    _constants: dict[tuple[Kind, Value], int] = field(default_factory=dict, repr=False)

    def objective_as_written(self, value: int) -> float:
        if self.objective_scale.denominator == self.objective_offset.denominator == 1:
            return value * self.objective_scale.numerator + self.objective_offset.numerator
        return float(value * self.objective_scale + self.objective_offset)

    def add_variable(self, variable: Variable) -> int:
        self.variables.append(variable)
        return len(self.variables) - 1

    def constant(self, value: Value) -> int:
        """The fixed variable that stands for an integer, a bool or a set."""
        kind: Kind = "set" if isinstance(value, Domain) else "bool" if isinstance(value, bool) else "int"
        index = self._constants.get((kind, value))
        if index is None:
            domain = value if isinstance(value, Domain) else Domain.range(int(value), int(value))
            index = self.add_variable(Variable("", kind, domain, full=kind == "set"))
            self._constants[kind, value] = index
        return index


class ProblemBuilder:
    """What every reader, and `bobpy.Model`, adds constraints and auxiliary variables with."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        #: The line of the file that is being read.
        self.line = 0
        self._made: dict[tuple[Any, ...], int] = {}

    def domain(self, variable: int) -> Domain:
        return self.problem.variables[variable].domain

    def post(self, name: str, *args: Any, defines: int | None = None, notes: tuple[str, ...] = ()) -> None:
        self.problem.constraints.append(Constraint(name, args, defines, self.line, notes))

    @contextlib.contextmanager
    def statement(self, position: int, kind: str, name: str | None = None) -> Iterator[None]:
        """What is posted meanwhile is one constraint of the user's."""
        start = len(self.problem.constraints)
        yield
        assert self.problem.spans is not None
        posted = range(start, len(self.problem.constraints))
        self.problem.spans.append(Span(posted, position, kind, name, self.line))

    def auxiliary(self, domain: Domain = INTEGERS, kind: Kind = "int") -> int:
        """A variable that the caller must define."""
        name = f"_{len(self.problem.variables)}"
        return self.problem.add_variable(Variable(name, kind, domain, True, True, self.line))

    def result(self, name: str, *args: Any, domain: Domain = INTEGERS, kind: Kind = "int") -> int:
        """The variable that the constraint computes from `args`. Asking again returns the same one."""
        if (made := self._made.get(key := (name, *args))) is None:
            made = self._made[key] = self.auxiliary(domain, kind)
            result_first = name in ("array_int_minimum", "array_int_maximum")
            self.post(name, *((made, *args) if result_first else (*args, made)), defines=made)
        return made

    def test(self, name: str, *args: Any) -> int:
        """The boolean that says whether the constraint holds."""
        return self.result(f"{name}_reif", *args, domain=BOOLEAN, kind="bool")

    def sum(self, weights: Sequence[int], variables: Sequence[int], offset: int = 0) -> int:
        if not variables:
            return self.problem.constant(offset)
        if len(variables) == 1 and weights[0] == 1 and not offset:
            return variables[0]
        if (made := self._made.get(key := (tuple(weights), tuple(variables), offset))) is None:
            made = self._made[key] = self.auxiliary(self.range_of(*key))
            self.post("int_lin_eq", (*weights, -1), (*variables, made), -offset, defines=made)
        return made

    def range_of(self, weights: Sequence[int], variables: Sequence[int], offset: int) -> Domain:
        low, high = self.ends_of(weights, variables, offset)
        return Domain.range(low, high) if max(-low, high) < INFINITY >> 1 else INTEGERS

    def ends_of(self, weights: Sequence[int], variables: Sequence[int], offset: int) -> tuple[int, int]:
        low = high = offset
        known = self.problem.variables
        for weight, variable in zip(weights, variables):
            domain = known[variable].domain
            low += weight * (domain.min if weight > 0 else domain.max)
            high += weight * (domain.max if weight > 0 else domain.min)
        return low, high


def by_sign(literals: Sequence[int]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The arguments of `bool_clause`. A literal is a variable `v`, or `~v` for its negation."""
    return tuple(v for v in literals if v >= 0), tuple(~v for v in literals if v < 0)
