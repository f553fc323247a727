"""The moves of the local search. To add one, add a function here with its OpenCL twin.

A move changes the *slots* (the freed decisions) of a walker to propose the candidate of one step. It is
written for all walkers at once in Python, and for one in OpenCL C; the tests see that the two agree.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import prod
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from bobpy.engines.lns.evaluation.arrays import Walkers

    Proposal = Callable[[Walkers, int], None]

#: Iterated conditional modes tries every value of a domain up to this size, and as many of a wider one.
SCAN_LIMIT = 4096


class Move(NamedTuple):
    """A way to change the freed variables, written for NumPy and for OpenCL."""

    propose: Proposal
    kernel: str
    #: The steps of one pass, given the sizes of the slots and the walkers that share them.
    steps: Callable[[Sequence[int], int], int]
    #: What it does to values. "permutes" keeps them, and so do its random starting points;
    #: "enumerates" tries all their combinations, so those must be few.
    nature: Literal["relabels", "permutes", "enumerates"]
    #: Whether it may take a worse candidate, with a chance that falls with the loss.
    climbs: bool


MOVES: dict[str, Move] = {}


def _move(
    kernel: str,
    steps: Callable[[Sequence[int], int], int],
    nature: Literal["relabels", "permutes", "enumerates"] = "relabels",
    climbs: bool = False,
) -> Callable[[Proposal], Proposal]:
    def register(propose: Proposal) -> Proposal:
        MOVES[propose.__name__] = Move(propose, kernel, steps, nature, climbs)
        return propose

    return register


@_move(
    """for (int slot = 0; slot < w->slots; slot++)
        put(w, slot, option(w, slot, draw(w, slot, size(w, slot))));""",
    steps=lambda sizes, team: 1,
)
def labelling(w: Walkers, step: int) -> None:
    """Random labelling: a random value for every slot."""
    for slot in range(w.slots):
        w.put(slot, w.option(slot, w.draw(slot, w.size(slot))))


@_move(
    "for (int slot = 1; slot < w->slots; slot++) swap(w, slot, draw(w, slot, slot + 1));",
    steps=lambda sizes, team: 1,
    nature="permutes",
)
def permutation(w: Walkers, step: int) -> None:
    """Random permutation of the slots' values."""
    for slot in range(1, w.slots):
        w.swap(slot, w.draw(slot, slot + 1))


@_move(
    """int slot = draw(w, 0, w->slots);
    swap(w, slot, (slot + 1 + draw(w, 1, max(1, w->slots - 1))) % w->slots);""",
    steps=lambda sizes, team: len(sizes),
    nature="permutes",
)
def exchange(w: Walkers, step: int) -> None:
    """Two-exchange: two random slots swap their values."""
    slot = w.draw(0, w.slots)
    w.swap(slot, (slot + 1 + w.draw(1, max(1, w.slots - 1))) % w.slots)


@_move(
    """int slot = (ulong)step % (uint)w->slots;
    long value = option(w, slot, draw(w, 0, size(w, slot) - 1));
    put(w, slot, value == get(w, slot) ? option(w, slot, size(w, slot) - 1) : value);""",
    steps=lambda sizes, team: len(sizes),
    climbs=True,
)
def gibbs(w: Walkers, step: int) -> None:
    """Gibbs sampling: each slot in turn is offered a random value other than its own."""
    slot = step % w.slots
    value = w.option(slot, w.draw(0, w.size(slot) - 1))
    w.put(slot, w.where(value == w.get(slot), w.option(slot, w.size(slot) - 1), value))


@_move(
    f"""long scan = min(w->widest, {SCAN_LIMIT}L);
    int slot = step / scan % w->slots;
    long values = size(w, slot);
    put(w, slot, option(w, slot, values > scan ? draw(w, 0, values) : step % scan % values));""",
    steps=lambda sizes, team: len(sizes) * min(max(sizes), SCAN_LIMIT),
)
def icm(w: Walkers, step: int) -> None:
    """Iterated conditional modes: each slot in turn is offered all its values, and so keeps the best."""
    scan = min(w.widest, SCAN_LIMIT)
    slot = step // scan % w.slots
    values = w.size(slot)
    w.put(slot, w.option(slot, w.where(values > scan, w.draw(0, values), step % scan % values)))


@_move(
    """long rest = step * w->team + w->rank;
    for (int slot = 0; slot < w->slots; slot++) {
        put(w, slot, option(w, slot, rest % size(w, slot)));
        rest /= size(w, slot);
    }""",
    steps=lambda sizes, team: -(-prod(sizes) // team),
    nature="enumerates",
)
def complete(w: Walkers, step: int) -> None:
    """Complete exploration: the walkers of a neighbourhood share out all combinations of values."""
    rest = step * w.team + w.rank
    for slot in range(w.slots):
        w.put(slot, w.option(slot, rest % w.size(slot)))
        rest = rest // w.size(slot)
