"""Constraints on the word that a list spells. Each becomes one deterministic automaton."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from bobpy.errors import InputError
from bobpy.formats.xcsp.document import Element
from bobpy.formats.xcsp.form import Form, same_length
from bobpy.formats.xcsp.instance import XcspInstance
from bobpy.formats.xcsp.ranges import domain_of, union
from bobpy.formats.xcsp.scope import tuple_items
from bobpy.formats.xcsp.terms import GlobalCall, Rule, Term, any_of, call, dot, shifted
from bobpy.model.domain import Domain

#: A state, a value, and the state that it leads to.
Transition = tuple[Hashable, int, Hashable]


class _Automaton(NamedTuple):
    """As the catalogue wants it: states and symbols count from 1, and state 1 is the start."""

    alphabet: Sequence[int]
    moves: tuple[int, ...]
    accepting: Domain

    def on(self, terms: list[Term], instance: XcspInstance) -> Rule:
        alphabet = self.alphabet
        if not alphabet or not self.accepting:
            return any_of(())
        if isinstance(alphabet, range):
            word = [shifted(term, 1 - alphabet[0]) for term in terms]
        else:
            instance.spend(len(terms) * len(alphabet))
            numbers = range(1, len(alphabet) + 1)
            word = [dot(numbers, [call("eq", term, value) for value in alphabet]) for term in terms]
        states = len(self.moves) // len(alphabet)
        return GlobalCall("regular", (word, states, len(alphabet), self.moves, 1, self.accepting))


def regular(form: Form) -> Iterator[Rule]:
    def read() -> _Automaton:
        starts, finals = (_fixed(form, tag).text().split() for tag in ("start", "final"))
        return _determinise(_transitions(form), starts, finals, form.instance)

    yield form.scope.once(form.element, read).on(form.some_terms(), form.instance)


def mdd(form: Form) -> Iterator[Rule]:
    def read() -> _Automaton:
        transitions = _transitions(form)
        tails, heads = {tail for tail, _, _ in transitions}, {head for _, _, head in transitions}
        if len(tails - heads) != 1:
            raise InputError(f"a diagram has one root, not {len(tails - heads)}")
        return _determinise(transitions, list(tails - heads), list(heads - tails), form.instance)

    yield form.scope.once(form.element, read).on(form.some_terms(), form.instance)


def stretch(form: Form) -> Iterator[Rule]:
    """A state is a value and how long its run has lasted."""
    terms, values = form.some_terms(), form.integers("values")
    widths = [
        width if isinstance(width, Domain) else domain_of(width)
        for width in form.scope.intervals(form.items("widths"))
        if isinstance(width, int | Domain)
    ]
    same_length(values, widths, set(values))
    if union(list(map(domain_of, terms))) - Domain.of(values):
        raise InputError("the variables can take a value that has no width")
    patterns = {tuple(pair) for pair in form.tuples("patterns")} if form.has("patterns") else None
    transitions: list[Transition] = [("start", value, (value, 1)) for value in values]
    finals = []
    for value, width in zip(values, widths):
        longest = min(width.max, len(terms))
        form.instance.spend(max(longest, 1) * len(values))
        followers = [
            other for other in values if other != value and (patterns is None or (value, other) in patterns)
        ]
        transitions += [((value, run), value, (value, run + 1)) for run in range(1, longest)]
        for run in range(max(width.min, 1), longest + 1):
            finals.append((value, run))
            transitions += [((value, run), other, (other, 1)) for other in followers]
    yield _determinise(transitions, ["start"], finals, form.instance).on(terms, form.instance)


def _fixed(form: Form, tag: str) -> Element:
    """The constraints of a group share one automaton, in which %0 would pass for the name of a state."""
    part = form.element.child(tag)
    if "%" in part.text():
        raise InputError(f"a parameter in <{tag}> is not supported")
    return part


def _transitions(form: Form) -> list[Transition]:
    transitions: list[Transition] = []
    for parts in tuple_items(form.items(_fixed(form, "transitions"))):
        if len(parts) != 3 or not isinstance(parts[0], str) or not isinstance(parts[2], str):
            raise InputError("a transition is (state,value,state)")
        label = parts[1]
        values = form.scope.integers(
            [label] if isinstance(label, str) or label.head != "set" else label.items
        )
        transitions += [(parts[0], value, parts[2]) for value in values]
    return transitions


def _determinise(
    transitions: Sequence[Transition],
    starts: Sequence[Hashable],
    finals: Sequence[Hashable],
    instance: XcspInstance,
) -> _Automaton:
    """The subset construction. A subset is a sorted tuple of numbers, which is far smaller than a set."""
    values = sorted({value for _, value, _ in transitions})
    dense = values and values[-1] - values[0] < 4 * len(values)
    alphabet = range(values[0], values[-1] + 1) if dense else values
    codes: defaultdict[Hashable, int] = defaultdict(count().__next__)
    leaving: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for tail, value, head in transitions:
        leaving[codes[tail]].append((value, codes[head]))
    subsets = [tuple(sorted({codes[start] for start in starts}))]
    numbers, moves = {subsets[0]: 1}, []
    for subset in subsets:
        instance.spend(len(alphabet) + sum(len(leaving[state]) for state in subset))
        reached: defaultdict[int, set[int]] = defaultdict(set)
        for state in subset:
            for value, head in leaving[state]:
                reached[value].add(head)
        for value in alphabet:
            after = tuple(sorted(reached.get(value, ())))
            if after and after not in numbers:
                subsets.append(after)
                numbers[after] = len(subsets)
            moves.append(numbers[after] if after else 0)
    ends = {codes[final] for final in finals}
    accepting = Domain.of(number for subset, number in numbers.items() if not ends.isdisjoint(subset))
    return _Automaton(alphabet, tuple(moves), accepting)
