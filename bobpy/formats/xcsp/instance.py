"""An XCSP instance with its names resolved and its groups, slides and compact lists written out."""

from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import NamedTuple

from bobpy.errors import InputError
from bobpy.formats.text import NESTING_LIMIT
from bobpy.formats.xcsp.terms import Call, Rule, Symbol, Term, Var
from bobpy.model.domain import Domain
from bobpy.model.problem import Goal

VARIABLE_LIMIT = 2_000_000
#: Terms, list entries and table cells that an instance may come to, beyond two for each character.
EXPANSION_LIMIT = 20_000_000
#: A template and its arguments can each be within the limit on nesting, and together pass Python's.
TOO_DEEP = f"with its arguments put in, an expression is nested more than {NESTING_LIMIT} deep"


class Declaration(NamedTuple):
    """A variable of an XCSP instance, or an array of them."""

    name: str
    #: The length of each dimension; empty for a single variable.
    shape: tuple[int, ...]
    #: Row by row. An array's cell without a domain is None.
    cells: list[Var | None]
    symbolic: bool
    line: int
    note: str


class Statement(NamedTuple):
    """A constraint of an XCSP instance, with the place where it was written."""

    rule: Rule
    line: int
    #: The notes of the elements that begin with this rule.
    notes: tuple[str, ...] = ()


@dataclass
class XcspInstance:
    """What both versions of XCSP are read into, before it becomes a `Problem` or MiniZinc."""

    source: str
    #: What is left of the limit on expansion.
    room: int
    declarations: dict[str, Declaration] = field(default_factory=dict)
    variables: list[Var] = field(default_factory=list)
    symbols: dict[str, Symbol] = field(default_factory=dict)
    statements: list[Statement] = field(default_factory=list)
    goal: Goal = "satisfy"
    objective: Term = 0
    objective_line: int = 0
    #: The variables that the author advises to branch on.
    decisions: list[Var] = field(default_factory=list)
    cell_count: int = 0

    def spend(self, amount: int) -> None:
        """Call before making that many entries: a few characters of XCSP can stand for any number."""
        self.foresee(amount)
        self.room -= amount

    def foresee(self, amount: int) -> None:
        """Refuse now if so much, which is to be spent later, cannot be."""
        if amount > self.room:
            raise InputError(f"the instance expands past the limit of {EXPANSION_LIMIT:,} terms")

    def spend_on_comparisons(self, count: int) -> None:
        """Call before making that many for one rule. When it is stated, each is three terms."""
        self.spend(count)
        self.foresee(3 * count)

    def state(self, rule: Rule, line: int, notes: tuple[str, ...] = ()) -> None:
        if isinstance(rule, Call):
            self.spend(rule.size)
        else:  # The numbers of a table or an automaton are shared, and were paid for when they were made.
            lists = [arg for arg in rule.args if isinstance(arg, list)]
            self.spend(sum(term.size if isinstance(term, Call) else 1 for terms in lists for term in terms))
        self.statements.append(Statement(rule, line, notes))

    def reserve(self, name: str, shape: tuple[int, ...]) -> int:
        """Check that a variable or an array may be declared, and return the number of its cells."""
        if name in self.declarations or name in self.symbols:
            raise InputError(f"'{name}' is declared twice")
        self.cell_count += prod(shape)
        if self.cell_count > VARIABLE_LIMIT:
            raise InputError(f"more variables than the limit of {VARIABLE_LIMIT:,}")
        return prod(shape)

    def declare(self, declaration: Declaration, domains: list[Domain | None]) -> None:
        """Fill the cells of a reserved declaration."""
        for indices, domain in zip(product(*map(range, declaration.shape)), domains):
            if domain is None:
                declaration.cells.append(None)
                continue
            if not domain:
                raise InputError(f"the domain of '{declaration.name}' has no values")
            self.variables.append(Var(len(self.variables), declaration.name, indices, domain))
            declaration.cells.append(self.variables[-1])
        self.declarations[declaration.name] = declaration
