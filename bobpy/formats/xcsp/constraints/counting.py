"""Constraints on sums and on how often values occur."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from bobpy.errors import InputError
from bobpy.formats.xcsp.form import Form, XcspCondition, flag, same_length
from bobpy.formats.xcsp.instance import XcspInstance
from bobpy.formats.xcsp.ranges import as_members, membership
from bobpy.formats.xcsp.terms import GlobalCall, Rule, Term, call, dot, occurs, total, within
from bobpy.model.domain import Domain


def weighted_sum(form: Form) -> Iterator[Rule]:
    yield form.condition().on(_weighted(form, "coeffs") if form.has("coeffs") else total(form.terms()))


def knapsack(form: Form) -> Iterator[Rule]:
    conditions = [form.condition(part) for part in form.element.children("condition")]
    if limit := form.element.optional("limit"):
        conditions.insert(
            0, form.condition(limit) if "(" in limit.text() else XcspCondition("le", form.term("limit"))
        )
    if len(conditions) != 2:
        raise InputError("expected a condition on the weights and one on the profits")
    yield conditions[0].on(_weighted(form, "weights"))
    yield conditions[1].on(_weighted(form, "profits"))


def count(form: Form) -> Iterator[Rule]:
    terms, values = form.terms(), form.terms("values")
    if len(values) == 1:
        yield form.condition().on(call("count", values[0], *terms))
        return
    counted = XcspCondition("in", members=as_members(values))
    yield form.condition().on(total(counted.on_each(terms, form.instance)))


def n_values(form: Form) -> Iterator[Rule]:
    excepted = form.integers("except") if form.has("except") else []
    yield form.condition().on(distinct_values(form.terms(), excepted, form.instance))


def distinct_values(terms: Sequence[Term], excepted: Sequence[int], instance: XcspInstance) -> Term:
    if not terms:
        return 0
    values = sorted(set(excepted))
    instance.spend_on_comparisons(len(values) * len(terms))
    present = [occurs(value, terms) for value in values]
    return call("sub", call("nvalue", *terms), total(present)) if present else call("nvalue", *terms)


def cardinality(form: Form) -> Iterator[Rule]:
    terms, values, counts = form.terms(), form.terms("values"), form.scope.intervals(form.items("occurs"))
    same_length(values, counts)
    members = as_members(values)
    if flag(form.element.child("values"), "closed"):
        yield from (membership("in", term, members) for term in terms)
    ranges = [Domain.range(n, n) if isinstance(n, int) else n for n in counts if isinstance(n, int | Domain)]
    is_cover = isinstance(members, Domain) and members.size == len(values) and terms and values
    if is_cover and not any(isinstance(wanted, Domain) for wanted in counts):
        yield GlobalCall("global_cardinality", (terms, tuple(values), counts))
    elif is_cover and len(ranges) == len(counts) and all(ranges):
        lows, highs = zip(*((wanted.min, wanted.max) for wanted in ranges))
        yield GlobalCall("global_cardinality_low_up", (terms, tuple(values), lows, highs))
    else:
        for value, wanted in zip(values, counts):
            found = call("count", value, *terms)
            yield within(found, wanted) if isinstance(wanted, Domain) else call("eq", found, wanted)


def flow(form: Form) -> Iterator[Rule]:
    """What leaves each node, less what enters it, is its balance."""
    amounts, balances = form.terms(), form.terms("balance")
    arcs = form.tuples("arcs")
    same_length(amounts, arcs)
    nodes = [node for arc in arcs if len(arc) == 2 for node in arc if isinstance(node, int)]
    if len(nodes) != 2 * len(arcs):
        raise InputError("an arc is a pair of node numbers")
    # Files number the nodes from 0 or from 1, and do not say which.
    first = min(nodes, default=0)
    if nodes and max(nodes) - first + 1 != len(balances):
        first = 0 if first == 0 else 1 if max(nodes) == len(balances) else -1
        if first < 0 or min(nodes) < first or max(nodes) - first >= len(balances):
            raise InputError(f"the arcs do not show which node each of the {len(balances)} balances is for")
    leaving: defaultdict[int, list[Term]] = defaultdict(list)
    entering: defaultdict[int, list[Term]] = defaultdict(list)
    for amount, tail, head in zip(amounts, nodes[::2], nodes[1::2]):
        leaving[tail].append(amount)
        entering[head].append(amount)
    for node, balance in enumerate(balances, first):
        yield call("eq", call("sub", total(leaving[node]), total(entering[node])), balance)
    if form.has("weights"):
        yield form.condition().on(_weighted(form, "weights"))


def _weighted(form: Form, tag: str) -> Term:
    terms, weights = form.terms(), form.terms(tag)
    same_length(terms, weights)
    return dot(weights, terms)
