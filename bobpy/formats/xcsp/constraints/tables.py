"""Constraints that list the allowed tuples, or the forbidden ones."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, product
from math import prod
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.xcsp.document import excerpt
from bobpy.formats.xcsp.form import Form, choice
from bobpy.formats.xcsp.ranges import domain_of
from bobpy.formats.xcsp.scope import Scope
from bobpy.formats.xcsp.syntax import integer, span
from bobpy.formats.xcsp.terms import GlobalCall, Rule, Term, all_of, any_of, call, outside, within
from bobpy.model.domain import Domain

#: A table is written out in full, for the sake of its propagator, if it grows by no more than this factor
#: or stays within this many rows. Otherwise it becomes a formula, which is never larger than the file.
_GROWTH = 16
_FEW_ROWS = 4096
#: Conflicts that leave most tuples allowed stay clauses if no more than this many say the same.
_FEW_CLAUSES = 8

#: None stands for any value.
Row = tuple[int | None, ...]

_BETWEEN_TUPLES = re.compile(r"\)\s*\(")


class Relation:
    """Tuples that any number of constraints share, with the tables that were made of them."""

    def __init__(self, rows: Iterable[Row], allowed: bool) -> None:
        self.rows, self.allowed = list(dict.fromkeys(rows)), allowed
        self._short = any(None in row for row in self.rows)
        self._tables: dict[tuple[Domain, ...], tuple[int, ...] | None] = {}

    def on(self, terms: list[Term], scope: Scope) -> Iterator[Rule]:
        if self.rows and len(self.rows[0]) != len(terms):
            raise InputError(f"tuples of {len(self.rows[0])} values for {len(terms)} variables")
        plain = self.allowed and not self._short
        domains = () if plain else tuple(map(domain_of, terms))
        if domains not in self._tables:
            self._tables[domains] = _cells(self.rows) if plain else self._written_out(domains, scope)
        cells = self._tables[domains]
        if cells is not None:
            yield GlobalCall("table", (terms, cells)) if cells else any_of(())
        elif self.allowed:
            scope.instance.spend(len(self.rows) * len(terms))
            yield any_of(all_of(_tests("eq", terms, row)) for row in self.rows)
        else:
            for start, values in self._endings.items():
                yield any_of([*_tests("ne", terms, start), *([outside(terms[-1], values)] if values else [])])

    def _written_out(self, domains: tuple[Domain, ...], scope: Scope) -> tuple[int, ...] | None:
        """The allowed tuples over the domains, or None if a formula serves better."""
        sizes = [domain.size for domain in domains]
        scope.instance.spend(len(self.rows))
        if self.allowed:
            count = sum(
                _bounded_product(n for n, value in zip(sizes, row) if value is None) for row in self.rows
            )
            if count > max(_GROWTH * len(self.rows), _FEW_ROWS):
                return None
        else:
            count = _bounded_product(sizes)
            loose = 2 * len(self.rows) <= count and len(self._endings) <= _FEW_CLAUSES
            if loose or count > _GROWTH * len(self.rows) or self._short:
                return None
        if count * len(sizes) > scope.instance.room // 4:
            return None
        scope.instance.spend(count * len(sizes))
        if self.allowed:
            return _cells(dict.fromkeys(chain.from_iterable(_matches(row, domains) for row in self.rows)))
        forbidden = set(self.rows)
        return _cells(row for row in product(*domains) if row not in forbidden)

    @cached_property
    def _endings(self) -> dict[Row, Domain | None]:
        """The last values of the tuples that start alike, which one clause forbids; None for any."""
        endings: defaultdict[Row, list[Any]] = defaultdict(list)
        for row in self.rows:
            endings[row[:-1]].append(row[-1])
        return {start: None if None in values else Domain.of(values) for start, values in endings.items()}


def extension(form: Form) -> Iterator[Rule]:
    choice(form.element.get("type", "ordinary"), ("ordinary",), "the type")
    terms, allowed = form.some_terms(), not form.has("conflicts")
    part = form.element.child("supports" if allowed else "conflicts")
    text, symbols = form.scope.once((part, "text"), lambda: part.text().strip()), form.instance.symbols
    if len(terms) == 1 and not text.startswith("("):
        words = (str(int(symbols[word])) if word in symbols else word for word in text.split())
        values = form.scope.once(part, lambda: Domain.covering(map(span, words)))
        yield within(terms[0], values) if allowed else outside(terms[0], values)
        return
    if text and (text[0], text[-1]) != ("(", ")"):
        raise InputError(f"expected tuples such as (1,2)(3,4), found {excerpt(text)}")

    def read() -> Relation:
        written = _BETWEEN_TUPLES.split(text[1:-1]) if text else []
        return Relation(parse_rows((row.split(",") for row in written), form.scope), allowed)

    yield from form.scope.once((part, "tuples"), read).on(terms, form.scope)


class _Values(dict[str, int | None]):
    """Each distinct word of a table is checked once."""

    def __missing__(self, word: str) -> int | None:
        bare = word.strip()
        self[word] = value = self[bare] if bare in self else integer(bare)
        return value


def parse_rows(written: Iterable[Sequence[str]], scope: Scope) -> list[Row]:
    values = scope.once(_Values, lambda: _Values({"*": None, **scope.instance.symbols}))
    rows = [tuple(map(values.__getitem__, words)) for words in written]
    if len(set(map(len, rows))) > 1:
        raise InputError("the tuples have different lengths")
    return rows


def _cells(rows: Iterable[Row]) -> tuple[int, ...]:
    return tuple(map(int, chain.from_iterable(rows)))  # type: ignore[arg-type]


def _matches(row: Row, domains: Sequence[Domain]) -> Iterator[Row]:
    return product(*(domain if value is None else (value,) for value, domain in zip(row, domains)))


def _tests(op: str, terms: Sequence[Term], row: Row) -> list[Term]:
    return [call(op, term, value) for term, value in zip(terms, row) if value is not None]


def _bounded_product(sizes: Iterable[int]) -> int:
    """The product, or some number that is too large anyway; 64 factors above 1 are enough for that."""
    return prod([size for size in sizes if size > 1][:64])
