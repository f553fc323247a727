"""Matches the entries of an array that was written for other data with those of today's array."""

from collections.abc import Iterator, Sequence
from math import prod
from typing import Any, NamedTuple

from bobpy.model.domain import Domain


class Axis(NamedTuple):
    """One dimension of an array. The indices after those that are named follow on from the last."""

    size: int | None
    indices: Sequence[str] = ()

    @staticmethod
    def of(index_set: Any) -> "Axis":
        is_range = isinstance(index_set, Domain) and index_set
        return Axis(index_set.size, [str(index_set.min)]) if is_range else Axis(None)

    def index_at(self, position: int) -> str | None:
        if position < len(self.indices):
            return self.indices[position]
        if self.indices and _is_number(self.indices[-1]):
            return str(int(self.indices[-1]) + position - len(self.indices) + 1)
        return None


class Indexed(list[Any]):
    """The entries of an array, row by row, with its axes as they were written."""

    def __init__(self, entries: Sequence[Any], axes: Sequence[Axis]) -> None:
        super().__init__(entries)
        self.axes = axes


def matched_entries(given: Any, axes: Sequence[Axis]) -> Iterator[tuple[int, Any]]:
    """Each entry that has a place on these axes, with its number there. One with no index stays in place."""
    if not axes:
        yield 0, given
        return
    written = _indexed(given, axes)
    if written is None:
        return
    sizes = _sizes(written, axes)
    places = [_places(theirs, size, ours) for theirs, size, ours in zip(written.axes, sizes, axes)]
    numbers: list[int | None] = [0] if sizes else []
    for along, axis in zip(places, axes):
        size = axis.size or 0
        numbers = [None if n is None or at is None else n * size + at for n in numbers for at in along]
    yield from ((number, entry) for number, entry in zip(numbers, written) if number is not None)


def indices_of(number: int, axes: Sequence[Axis]) -> list[str]:
    indices = []
    for axis in reversed(axes):
        number, position = divmod(number, axis.size or 1)
        indices.append(axis.index_at(position) or str(position + 1))
    return indices[::-1]


def with_indices(given: Any, indices: Sequence[Sequence[Any]]) -> Any:
    """Nested lists, with the indices of each dimension."""
    axes = [Axis(len(along), list(map(str, along))) for along in indices]
    written = _indexed(given, axes)
    return (
        Indexed(written, axes)
        if written and [a.size for a in written.axes] == list(map(len, indices))
        else given
    )


def _indexed(given: Any, axes: Sequence[Axis]) -> Indexed | None:
    if isinstance(given, Indexed) and len(given.axes) == len(axes):
        return given
    if not isinstance(given, list | tuple):
        return None
    entries, sizes = list(given), [len(given)]
    while len(sizes) < len(axes) and entries and all(isinstance(row, list | tuple) for row in entries):
        sizes.append(max(map(len, entries)))
        entries = [entry for row in entries for entry in [*row, *[None] * (sizes[-1] - len(row))]]
    return Indexed(
        entries, [Axis(size) for size in sizes] if len(sizes) == len(axes) else [Axis(None)] * len(axes)
    )


def _sizes(written: Indexed, axes: Sequence[Axis]) -> list[int]:
    """A size that was not written is today's, unless only another one explains the number of entries."""
    sizes = [theirs.size or ours.size or 0 for theirs, ours in zip(written.axes, axes)]
    if prod(sizes) == len(written):
        return sizes
    for at, theirs in enumerate(written.axes):
        others = prod(sizes[:at] + sizes[at + 1 :])
        if theirs.size is None and others and len(written) % others == 0:
            return [*sizes[:at], len(written) // others, *sizes[at + 1 :]]
    return []


def _places(theirs: Axis, size: int, ours: Axis) -> list[int | None]:
    count = ours.size or 0
    known = {ours.index_at(position): position for position in range(count)}
    are_alike = (
        theirs.indices and ours.indices and _is_number(theirs.indices[0]) == _is_number(ours.indices[0])
    )
    places: list[int | None] = []
    for position in range(size):
        if are_alike and (index := theirs.index_at(position)) is not None:
            places.append(known.get(index))
        else:
            last = places[-1] if places else -1
            places.append(last + 1 if last is not None and last + 1 < count else None)
    return places


def _is_number(index: str) -> bool:
    return index.isascii() and index.removeprefix("-").isdigit() and len(index) < 20
