"""Recognises a tree by its code and the data that it can reach, the same in every process."""

import hashlib
import marshal
import sys
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Iterable
from typing import Any

from bobpy.engines.tree import marks
from bobpy.engines.tree.definition import Tree, orders_of
from bobpy.engines.tree.reach import Named, Reach

_ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes})
_DICTS = frozenset({dict, defaultdict, OrderedDict, Counter})
_CONTAINERS = _DICTS | {list, tuple, set, frozenset}
#: This version of marshal's format does not tell an object that is shared from one that is repeated.
_BY_VALUE = 2
#: What lies deeper than this inside one value waits its turn, which keeps clear of the recursion limit.
_NESTING = 40
#: The members of a set are sorted by what lies at most this deep in them.
_SORTED_DEPTH = 6
#: A flat tuple of at most so many items is quicker to write out than to look up.
_SHORT = 8
_UNKNOWN = b"?"

#: For data that a tree's functions changed in this process, by filling a cache, the digest from before.
_originals: dict[bytes, bytes] = {}


class Fingerprint:
    """Make it before any of the tree's functions is called."""

    def __init__(self, tree: Tree[Any]) -> None:
        orders = orders_of(tree)
        # `size` is left out, as it only bears on how the work is shared.
        self._parts = [
            tree.root,
            list(orders.items()),
            tree.is_solution,
            tree.minimize,
            tree.maximize,
            tree.bound,
        ]
        modules = (getattr(getattr(f, "func", f), "__module__", None) or "" for f in orders.values())
        self._reach = Reach({module.partition(".")[0] for module in modules} - sys.stdlib_module_names)
        whole, changes = self._digest(without_changing=False)
        self._original = _originals.get(whole, whole)
        self._steady = self._digest(without_changing=True)[0] if changes else None
        # The sample may show a change in what cannot be followed, such as a file that a function reads.
        digest = hashlib.sha256(self._original + marks.sample(tree).encode()).hexdigest()
        #: Compiled code differs between versions of Python, so the version comes first.
        self.text = f"{sys.implementation.cache_tag}:{digest}"
        self.allow_own_changes()

    def allow_own_changes(self) -> None:
        """The functions have run since this was made. What they put in their caches makes no other tree."""
        if self._steady is not None and self._steady == self._digest(without_changing=True)[0]:
            _originals[self._digest(without_changing=False)[0]] = self._original

    def _digest(self, without_changing: bool) -> tuple[bytes, bool]:
        """Also whether there is data that the code changes."""
        while True:
            known, walk = self._reach.knowledge(), _Walk(self._reach, without_changing)
            digest = walk.run(self._parts)
            if known == self._reach.knowledge():
                return digest, walk.met_changing


class _Walk:
    """One pass over everything that can be reached.

    A value such as a tuple or a fraction has a digest of its contents. An object with an identity gets a
    number when it is first met, and its contents are taken later. So cycles end, and no address counts.
    """

    def __init__(self, reach: Reach, without_changing: bool) -> None:
        self._reach, self._without_changing = reach, without_changing
        self.met_changing = False
        #: Each of these keeps its objects alive, as an address could otherwise be used again.
        self._numbers: dict[int, tuple[bytes, Any]] = {}
        self._digests: dict[tuple[int, int, int | None], tuple[bytes, Any]] = {}
        self._open: set[int] = set()
        self._objects: deque[Any] = deque()
        #: These come last, when most of their members have numbers to be sorted by.
        self._sets: deque[Any] = deque()
        #: While members are being sorted, how much deeper to look. No object may get a number meanwhile.
        self._sorting: int | None = None

    def run(self, start: Any) -> bytes:
        digest = hashlib.sha256(self._digest(start))
        while True:
            while self._objects or self._sets:
                digest.update(self._contents((self._objects or self._sets).popleft(), 0))
            if not (overlooked := self._reach.overlooked()):
                return digest.digest()
            self._digest(overlooked)  # Only to meet their code. The next pass has them in their places.

    def _digest(self, thing: Any, indexed: int = 0) -> bytes:
        kind = type(thing)
        if kind in _ATOMS or (kind is tuple and len(thing) <= _SHORT and _is_flat(thing)):
            return marshal.dumps(thing, _BY_VALUE)
        if kind is Named:
            changing = thing.name in self._reach.uses.changed
            self.met_changing |= changing
            if changing and self._without_changing:
                return b""
            return _joined("named", [self._digest(thing.name), self._digest(thing.value, thing.indexed)])
        key = id(thing), indexed, self._sorting
        if key in self._digests:
            return self._digests[key][0]
        if self._sorting is not None:
            if not (self._sorting and _is_value(thing)):
                return self._numbers.get(id(thing), (_UNKNOWN,))[0]
            self._sorting -= 1
            digest = self._contents(thing, indexed)
            self._sorting += 1
        elif id(thing) in self._open or len(self._open) > _NESTING or not _is_value(thing):
            return self._number(thing, self._objects)
        elif kind in (set, frozenset) and not _is_flat(thing):
            return self._number(thing, self._sets)
        else:
            self._open.add(id(thing))
            digest = self._contents(thing, indexed)
            self._open.remove(id(thing))
        self._digests[key] = digest, thing
        return digest

    def _number(self, thing: Any, queue: deque[Any]) -> bytes:
        if id(thing) not in self._numbers:
            self._numbers[id(thing)] = b"#%d" % len(self._numbers), thing
            queue.append(thing)
        return self._numbers[id(thing)][0]

    def _contents(self, thing: Any, indexed: int) -> bytes:
        kind, inner = type(thing), max(indexed - 1, 0)
        if kind in (list, tuple):
            if _is_flat(thing):
                return _joined("flat", [marshal.dumps(thing, _BY_VALUE)])
            return _joined(kind.__name__, [self._digest(item, inner) for item in thing])
        if kind in (set, frozenset):
            return _joined(kind.__name__, sorted(map(self._digest, sorted(thing, key=self._sort_key))))
        if kind not in _DICTS:
            return _joined("object", map(self._digest, self._reach.parts(thing)))
        pairs, factory = list(thing.items()), getattr(thing, "default_factory", None)
        if factory:  # Looking a key up adds it.
            self.met_changing = True
            if self._without_changing:
                default = self._sort_key(_default_of(factory))
                pairs = [pair for pair in pairs if self._sort_key(pair[1]) != default]
        if indexed:  # Its order may come from a set, and so differ between processes.
            pairs.sort(key=lambda pair: self._sort_key(pair[0]))
        digests = [
            digest for key, value in pairs for digest in (self._digest(key), self._digest(value, inner))
        ]
        return _joined(kind.__name__, [self._digest(factory), *digests])

    def _sort_key(self, thing: Any) -> bytes:
        """An object that has no number yet is sorted by its own attributes."""
        if self._sorting is not None:
            return self._digest(thing)
        self._sorting = _SORTED_DEPTH
        if (key := self._digest(thing)) == _UNKNOWN:
            key = self._contents(thing, 0)
        self._sorting = None
        return key


def _default_of(factory: Any) -> Any:
    """Other factories may have effects, as one does that hands out numbers."""
    code = getattr(factory, "__code__", None)
    return factory() if isinstance(factory, type) or (code and not code.co_names) else factory


def _is_flat(items: Iterable[Any]) -> bool:
    return _ATOMS.issuperset(map(type, items))


def _is_value(thing: Any) -> bool:
    kind = type(thing)
    return kind in _CONTAINERS or (kind.__hash__ is not None and kind.__hash__ is not object.__hash__)


def _joined(kind: str, digests: Iterable[bytes]) -> bytes:
    return b"=" + hashlib.sha256(marshal.dumps([kind, *filter(None, digests)], _BY_VALUE)).digest()
