"""Constraints that compare values with each other."""

from collections.abc import Iterator
from itertools import combinations, pairwise

from bobpy.errors import InputError
from bobpy.formats.xcsp.constraints.counting import distinct_values
from bobpy.formats.xcsp.form import Form, choice, flag, same_length
from bobpy.formats.xcsp.ranges import domain_of, union
from bobpy.formats.xcsp.terms import (
    GlobalCall,
    Rule,
    Term,
    all_of,
    any_of,
    call,
    occurs,
    shifted,
    truth,
    within,
)
from bobpy.model.domain import Domain

_ORDERS = {"lt": "strictly_increasing", "le": "increasing", "ge": "decreasing", "gt": "strictly_decreasing"}
_CASES = {"strictlyIncreasing": "lt", "increasing": "le", "decreasing": "ge", "strictlyDecreasing": "gt"}


def intension(form: Form) -> Iterator[Rule]:
    yield truth(form.scope.term(form.items(form.element.optional("function") or form.element)))


def clause(form: Form) -> Iterator[Rule]:
    yield any_of(form.terms())


def instantiation(form: Form) -> Iterator[Rule]:
    terms = form.terms()
    items = form.items("values")
    values = [value for item in items for value in ([None] if item == "*" else form.scope.integers([item]))]
    same_length(terms, values)
    yield from (call("eq", term, value) for term, value in zip(terms, values) if value is not None)


def all_different(form: Form) -> Iterator[Rule]:
    if form.element.count("list") > 1:
        yield from _different_lists(form)
        return
    rows = form.tuples("matrix") if form.has("matrix") else None
    excepted = Domain.of(form.integers("except") if form.has("except") else ())
    for terms in [form.terms()] if rows is None else [*rows, *_columns(rows)]:
        if excepted:
            yield GlobalCall("all_different_except_0", ([_zero_if(term, excepted) for term in terms],))
        else:
            yield GlobalCall("all_different", (terms,))


def all_equal(form: Form) -> Iterator[Rule]:
    if form.element.count("list") > 1:
        yield from (GlobalCall("all_equal", (column,)) for column in _columns(form.lists()))
    elif form.has("except"):
        yield call("le", distinct_values(form.terms(), form.integers("except"), form.instance), 1)
    else:
        yield GlobalCall("all_equal", (form.terms(),))


def ordered(form: Form) -> Iterator[Rule]:
    terms, op = form.terms(), _operator(form)
    if not form.has("lengths"):
        yield GlobalCall(_ORDERS[op], (terms,))
        return
    lengths = form.terms("lengths")
    same_length(lengths, terms[1:])
    for (before, after), length in zip(pairwise(terms), lengths):
        yield call(op, call("add", before, length), after)


def lex(form: Form) -> Iterator[Rule]:
    op = _operator(form)
    rows = form.tuples("matrix") if form.has("matrix") else form.lists()
    if form.has("limit"):
        rows.append(form.terms("limit"))
        same_length(*rows)
    for lists in [rows, _columns(rows)] if form.has("matrix") else [rows]:
        for pair in pairwise(lists if op in ("lt", "le") else lists[::-1]):
            yield GlobalCall("lex_less" if op in ("lt", "gt") else "lex_lesseq", pair)


def precedence(form: Form) -> Iterator[Rule]:
    terms = form.some_terms()
    if form.has("values"):
        values, covered = form.integers("values"), flag(form.element.child("values"), "covered")
    else:
        possible = union(list(map(domain_of, terms)))
        form.instance.spend(possible.size)
        values, covered = list(possible), False
    if len(set(values)) < len(values):
        raise InputError("a value is listed twice")
    if len(values) > 1:
        yield GlobalCall("value_precede_chain", (tuple(values), terms))
    if covered and values:
        yield occurs(values[-1], terms)


def _operator(form: Form) -> str:
    if case := form.element.get("case"):
        return _CASES[choice(case, list(_CASES), "the case")]
    return choice(form.element.child("operator").text().strip(), list(_ORDERS), "the operator")


def _columns(rows: list[list[Term]]) -> list[list[Term]]:
    return [list(column) for column in zip(*rows)]


def _zero_if(term: Term, excepted: Domain) -> Term:
    """Zero for the excepted values, and a number of its own for each other value."""
    moved = shifted(term, -excepted.min)
    return moved if excepted.fixed else call("if", within(term, excepted), 0, moved)


def _different_lists(form: Form) -> Iterator[Rule]:
    lists = form.lists()
    excepted = form.tuples("except") if form.has("except") else []
    same_length(*lists, *excepted)
    form.instance.spend(len(lists) ** 2 * len(lists[0]))
    for first, second in combinations(lists, 2):
        excuses = [all_of(call("eq", *pair) for pair in zip(first, row)) for row in excepted]
        yield any_of([*(call("ne", *pair) for pair in zip(first, second)), *excuses])
