"""Constraints in which a value is a place in a list."""

from collections.abc import Iterator

from bobpy.errors import InputError
from bobpy.formats.xcsp.form import Form, XcspCondition, choice
from bobpy.formats.xcsp.ranges import domain_of
from bobpy.formats.xcsp.terms import GlobalCall, Rule, Term, any_of, call, scaled, shifted, total, within
from bobpy.model.domain import Domain

_RANKS = ("any", "first", "last")


def element(form: Form) -> Iterator[Rule]:
    condition = XcspCondition("eq", form.term("value")) if form.has("value") else form.condition()
    if form.has("matrix"):
        yield from _matrix_element(form, condition)
    elif form.has("index"):
        yield from _at_index(form, form.some_terms(), condition)
    else:
        yield any_of(condition.on_each(form.terms(), form.instance))


def extremum(form: Form) -> Iterator[Rule]:
    terms = form.some_terms()
    best = call(form.element.tag[:3], *terms)
    if form.has("index"):
        yield from _at_index(form, terms, XcspCondition("eq", best))
    if form.has("condition") or not form.has("index"):
        yield form.condition().on(best)


def extremum_place(form: Form) -> Iterator[Rule]:
    terms, first, condition = form.some_terms(), form.first_index(), form.condition()
    op, rank = form.element.tag[:3], choice(form.element.get("rank", "any"), _RANKS, "the rank")
    if rank == "first":
        yield condition.on(shifted(call(f"arg_{op}", *terms), first))
    elif rank == "last":
        yield condition.on(call("sub", first + len(terms) - 1, call(f"arg_{op}", *terms[::-1])))
    elif condition.op == "eq":
        yield call("eq", entry(terms, condition.operand, first), call(op, *terms))
    else:
        best, wanted = call(op, *terms), condition.on_each(range(first, first + len(terms)), form.instance)
        yield any_of(call("and", place, call("eq", term, best)) for place, term in zip(wanted, terms))


def channel(form: Form) -> Iterator[Rule]:
    parts = form.element.children("list") or [form.element]
    if len(parts) > 2:
        raise InputError("expected one list or two")
    forward, backward = form.terms(parts[0]), form.terms(parts[-1])
    first, backward_first = form.first_index(parts[0]), form.first_index(parts[-1])
    if len(parts) == 1 and form.has("value"):
        value = form.term("value")
        yield within(value, Domain.range(first, first + len(forward) - 1))
        for at, term in enumerate(forward, first):
            yield call("iff", call("eq", term, 1), call("eq", value, at))
    elif len(forward) == len(backward):
        yield GlobalCall("inverse", (forward, first, backward, backward_first))
    elif len(forward) < len(backward):
        yield GlobalCall("all_different", (forward,))
        yield from (
            call("eq", entry(backward, term, backward_first), at) for at, term in enumerate(forward, first)
        )
    else:
        raise InputError("the first list is longer than the second")


def circuit(form: Form) -> Iterator[Rule]:
    """A node that is its own successor is left out, but there must be a circuit."""
    terms, first = form.some_terms(), form.first_index()
    visited = [call("ne", term, node) for node, term in enumerate(terms, first)]
    if len(terms) > 1 and not any(node in domain_of(term) for node, term in enumerate(terms, first)):
        yield GlobalCall("circuit", (terms, first))
    else:
        yield GlobalCall("subcircuit", (terms, first))
        yield any_of(visited)
    if form.has("size"):
        yield call("eq", total(visited), form.term("size"))


def entry(terms: list[Term], index: Term, first: int) -> Term:
    return call("element", shifted(index, -first), *terms)


def _at_index(form: Form, terms: list[Term], condition: XcspCondition) -> Iterator[Rule]:
    index, first = form.term("index"), form.first_index()
    rank = choice(form.element.child("index").get("rank", "any"), _RANKS, "the rank")
    yield condition.on(entry(terms, index, first))
    if rank != "any":
        for at, term in enumerate(terms, first):
            yield call("imp", condition.on(term), call("le" if rank == "first" else "ge", index, at))


def _matrix_element(form: Form, condition: XcspCondition) -> Iterator[Rule]:
    rows, indices = form.tuples("matrix"), form.terms("index")
    if len(indices) != 2 or not rows or not rows[0]:
        raise InputError("expected a matrix with entries, and two indices")
    top, left = (form.first_index("matrix", name) for name in ("startRowIndex", "startColIndex"))
    width = len(rows[0])
    yield within(indices[1], Domain.range(left, left + width - 1))
    place = call("add", scaled(width, indices[0]), indices[1])
    yield condition.on(entry([term for row in rows for term in row], place, top * width + left))
