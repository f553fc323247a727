"""Constraints on tasks and boxes that share time or space."""

from collections.abc import Iterator
from itertools import combinations

from bobpy.formats.xcsp.form import Form, XcspCondition, flag, same_length
from bobpy.formats.xcsp.instance import XcspInstance
from bobpy.formats.xcsp.ranges import domain_of, union
from bobpy.formats.xcsp.syntax import Group
from bobpy.formats.xcsp.terms import GlobalCall, Rule, Term, any_of, call, dot, occurs, shifted, within
from bobpy.model.domain import Domain


def no_overlap(form: Form) -> Iterator[Rule]:
    zero_ignored = flag(form.element, "zeroIgnored", default=True)
    origins, lengths = _boxes(form, "origins"), _boxes(form, "lengths")
    same_length(origins, lengths)
    same_length(*origins, *lengths)
    if len(origins) < 2:
        return
    starts, sides = ([list(axis) for axis in zip(*boxes)] for boxes in (origins, lengths))
    shortest = min((domain_of(length).min for axis in sides for length in axis), default=0)
    if len(starts) == 1 and shortest >= 0:
        yield GlobalCall("disjunctive" if zero_ignored else "disjunctive_strict", (starts[0], sides[0]))
    elif len(starts) == 2 and shortest >= zero_ignored:
        yield GlobalCall("diffn", (*starts, *sides))
    else:
        form.instance.spend(len(origins) ** 2)
        for one, other in combinations(range(len(origins)), 2):
            ways = [
                call("le", call("add", start, length), next_start)
                for a, b in ((one, other), (other, one))
                for start, length, next_start in zip(origins[a], lengths[a], origins[b])
            ]
            flat = [side for side in lengths[one] + lengths[other] if zero_ignored and 0 in domain_of(side)]
            yield any_of([*ways, *(call("eq", side, 0) for side in flat)])


def cumulative(form: Form) -> Iterator[Rule]:
    starts, lengths, heights = form.terms("origins"), form.terms("lengths"), form.terms("heights")
    same_length(starts, lengths, heights)
    if form.has("ends"):
        same_length(starts, ends := form.terms("ends"))
        yield from (call("eq", call("add", *task), end) for *task, end in zip(starts, lengths, ends))
    yield from load_profile(starts, lengths, heights, form.condition(), form.instance)


def load_profile(
    starts: list[Term],
    lengths: list[Term],
    heights: list[Term],
    condition: XcspCondition,
    instance: XcspInstance,
) -> Iterator[Rule]:
    """At every time, the summed height of the running tasks meets the condition."""
    if (
        starts
        and condition.op in ("le", "lt")
        and all(domain_of(term).min >= 0 for term in lengths + heights)
    ):
        capacity = shifted(condition.operand, -(condition.op == "lt"))
        if domain_of(capacity).min < 0:
            yield call("ge", capacity, 0)
        yield GlobalCall("cumulative", (starts, lengths, heights, capacity))
        return
    instance.spend(len(starts) ** 2)
    ends: list[Term] = [call("add", *task) for task in zip(starts, lengths)]
    yield condition.on(0)
    for time in starts + ends:  # The load changes at no other time.
        running = [
            call("and", call("le", start, time), call("lt", time, end)) for start, end in zip(starts, ends)
        ]
        yield condition.on(dot(heights, running))


def bin_packing(form: Form) -> Iterator[Rule]:
    bins, sizes = form.some_terms(), form.integers("sizes")
    same_length(bins, sizes)
    if form.has("condition"):
        yield from _used_bins(form, bins, sizes, form.condition())
        return
    tag = next((tag for tag in ("limits", "loads", "conditions") if form.has(tag)), "condition")
    part = form.element.child(tag)
    if tag == "conditions":
        conditions = form.conditions(part)
    else:
        conditions = [XcspCondition("le" if tag == "limits" else "eq", term) for term in form.terms(part)]
    yield from _numbered_bins(form, bins, sizes, conditions, form.first_index(part))


def _boxes(form: Form, tag: str) -> list[list[Term]]:
    items = form.items(tag)
    is_tuples = items and isinstance(items[0], Group) and not items[0].head
    return form.tuples(tag) if is_tuples else [[term] for term in form.terms(tag)]


def _used_bins(form: Form, bins: list[Term], sizes: list[int], condition: XcspCondition) -> Iterator[Rule]:
    """One condition is for the bins that hold an item, whatever their numbers."""
    numbers = union(list(map(domain_of, bins)))
    form.instance.spend(numbers.size * len(bins))
    # An upper limit that a used bin keeps is kept by the empty ones too.
    for_all = condition.op in ("le", "lt") and min(sizes) >= 0
    if for_all and len(numbers.spans) == 1:
        yield from _numbered_bins(form, bins, sizes, [condition] * numbers.size, numbers.min)
        return
    for number in numbers:
        holds = condition.on(_load(bins, sizes, number))
        yield holds if for_all else call("imp", occurs(number, bins), holds)


def _numbered_bins(
    form: Form, bins: list[Term], sizes: list[int], conditions: list[XcspCondition], first: int
) -> Iterator[Rule]:
    ops, operands = (
        {condition.op for condition in conditions},
        [condition.operand for condition in conditions],
    )
    limits = tuple(operand for operand in operands if isinstance(operand, int) and operand >= 0)
    numbers = Domain.range(first, first + len(conditions) - 1)
    yield from (within(term, numbers) for term in bins if domain_of(term) - numbers)
    if ops == {"eq"} and min(sizes) >= 0:
        yield GlobalCall("bin_packing_load", (operands, bins, tuple(sizes), first))
    elif ops == {"le"} and min(sizes) >= 0 and len(limits) == len(operands):
        yield GlobalCall("bin_packing_capa", (limits, bins, tuple(sizes), first))
    else:
        yield from (condition.on(_load(bins, sizes, at)) for at, condition in enumerate(conditions, first))


def _load(bins: list[Term], sizes: list[int], number: int) -> Term:
    return dot(sizes, [call("eq", term, number) for term in bins])
