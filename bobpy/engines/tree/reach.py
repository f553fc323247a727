"""What a tree's functions can reach from each kind of Python object.

The user's code is followed into its globals, closures, defaults and imports. A library's functions and
classes are known by their names. Of the user's objects, classes and modules, only the attributes that the
code names count, unless it can get at them without naming them.
"""

import argparse
import contextlib
import copyreg
import functools
import gc
import hashlib
import importlib.util
import io
import os
import pickle
import site
import sys
import sysconfig
import weakref
from abc import ABC
from collections import defaultdict
from collections.abc import Collection, Mapping
from types import (
    BuiltinMethodType,
    CodeType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, Generic, NamedTuple

from bobpy.engines.tree.bytecode import Uses, steps_of, uses_of

#: Code that has one of these may read any global, and code that has one of the others any attribute.
_READS_GLOBALS = {"globals", "eval", "exec"}
_READS_ATTRIBUTES = _READS_GLOBALS | {
    *("getattr", "hasattr", "vars", "dir", "locals", "__dict__", "__getattribute__", "getmembers"),
    *("attrgetter", "methodcaller", "asdict", "astuple", "format", "format_map", "dumps"),
}
#: What Python notes in a class or a module for its own use.
_BOOKKEEPING = {
    *("__module__", "__qualname__", "__name__", "__doc__", "__firstlineno__", "__static_attributes__"),
    *("__dict__", "__weakref__", "__slots__", "__slotnames__", "_abc_impl", "_value2member_map_"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__orig_bases__", "__orig_class__"),
    *("__parameters__", "__dataclass_fields__", "__dataclass_params__", "__warningregistry__"),
    *("__builtins__", "__file__", "__cached__", "__path__", "__package__", "__loader__", "__spec__"),
}
#: Library classes whose own code reads no attribute.
_INERT = object, Generic, ABC, SimpleNamespace, *argparse.Namespace.__mro__
_HEAP_TYPE = 1 << 9
#: An array is read so many items at a time.
_CHUNK = 1 << 20


class Named(NamedTuple):
    """A value that code gets by a name, and how many of its levels are only indexed."""

    name: str
    value: Any
    indexed: int


class Reach:
    """Takes objects apart, and learns on the way which attributes their code uses."""

    def __init__(self, own_packages: Collection[str]) -> None:
        """`own_packages` are the user's, even if they are installed."""
        self._own_packages = own_packages
        #: Those of all the code that was met.
        self.uses = Uses()
        self._reads_all = False
        self._uses_of = functools.cache(uses_of)
        self._passed_over: defaultdict[str, list[Any]] = defaultdict(list)
        #: What cached properties give afresh, by name and address, with the object to keep that address.
        self._recomputed: dict[tuple[str, int], tuple[Any, Any]] = {}

    def knowledge(self) -> object:
        """While this stays the same, so does what `parts` gives for an object."""
        return dict(self.uses.attributes), len(self.uses.changed), len(self.uses.strings), self._reads_all

    def overlooked(self) -> list[Any]:
        """Attributes that were left out, and that code which was met since does read."""
        names = [name for name in self._passed_over if self._reads_all or name in self.uses.attributes]
        return [value for name in names for value in self._passed_over.pop(name)]

    def parts(self, thing: Any) -> list[Any]:
        """All of it that may bear on a search. It is not a number, a text or a built-in container."""
        kind = type(thing)
        if kind is FunctionType:
            return self._function(thing)
        if kind is CodeType:
            return ["code", *steps_of(thing)]
        if issubclass(kind, type):
            return self._class(thing)
        if issubclass(kind, ModuleType):
            return self._module(thing)
        if kind in (MethodType, BuiltinMethodType) and self._is_exported(thing):
            return ["library", type(thing.__self__), thing.__name__]
        if kind is MethodType:
            return [kind, thing.__func__, thing.__self__]
        if kind in (staticmethod, classmethod):
            return [kind, thing.__func__]
        if kind is property:
            return [kind, thing.fget, thing.fset]
        if kind is functools.cached_property:
            return [kind, thing.func]
        if issubclass(kind, weakref.ref):
            return [kind, thing()]
        if issubclass(kind, io.IOBase):
            return ["file"]
        if thing is os.environ:
            return ["environ", sorted(item for item in thing.items() if item[0] in self.uses.strings)]
        if self._is_plain(kind):
            return [kind, *self._members(self._without_caches(thing, _state(thing)), everything=False)]
        return [kind, *self._contents(thing)]

    def _function(self, function: FunctionType) -> list[Any]:
        code, space = function.__code__, function.__globals__
        # What a library generates from text, such as a dataclass's methods, is made from the user's code.
        is_library = self._is_library(space) and code.co_filename != "<string>"
        if is_library and "<locals>" not in code.co_qualname:
            self._reads_all |= code.co_name in _READS_ATTRIBUTES
            return [
                "library",
                space.get("__name__"),
                code.co_qualname,
                *[os.environ] * (function is os.getenv),
            ]
        uses, values = self._uses_of(code), {}
        self.uses.changed |= uses.changed
        for name, cell in zip(code.co_freevars, function.__closure__ or ()):
            with contextlib.suppress(ValueError):  # It is empty.
                values[name] = cell.cell_contents
        defaults = zip(reversed(code.co_varnames[: code.co_argcount]), reversed(function.__defaults__ or ()))
        variables = [*values.items(), *defaults, *(function.__kwdefaults__ or {}).items()]
        if is_library:  # A decorator's wrapper, which holds the user's function.
            return ["library", code.co_qualname, *(Named(name, value, 0) for name, value in variables)]
        self._learn(uses)
        read = space.keys() - _BOOKKEEPING if uses.globals & _READS_GLOBALS else uses.globals & space.keys()
        variables += [(name, space[name]) for name in sorted(read)]
        return [
            code,
            function.__name__ if "__name__" in self.uses.attributes else None,
            *(
                Named(name, value, 0 if self._reads_all else uses.variables.get(name, 0))
                for name, value in variables
            ),
            *(self._imported(space, *statement) for statement in uses.imports),
            *self._members(vars(function), everything=False),
        ]

    def _learn(self, uses: Uses) -> None:
        known = self.uses.attributes
        known.update({name: min(levels, known.get(name, levels)) for name, levels in uses.attributes.items()})
        self.uses.strings |= uses.strings
        self._reads_all |= uses.matches or bool((uses.globals | uses.attributes.keys()) & _READS_ATTRIBUTES)

    def _imported(self, space: dict[str, Any], name: str, names: Any, level: int) -> ModuleType | None:
        """What an import inside a function gives, if it is the user's. A library is not loaded for this."""
        with contextlib.suppress(Exception):  # Then it fails in the search too, if it is ever run.
            package = name.partition(".")[0]
            if not level and package not in sys.modules:
                spec: Any = importlib.util.find_spec(package)
                if self._is_library(
                    {"__name__": package, "__file__": spec.origin if spec.has_location else None}
                ):
                    return None
            if level or package not in sys.modules or not self._is_library(vars(sys.modules[package])):
                return __import__(name, space, None, names, level)
        return None

    def _class(self, cls: type) -> list[Any]:
        if self._is_library_class(cls):
            self._reads_all |= cls.__name__ in _READS_ATTRIBUTES
            return ["library", cls.__module__, cls.__qualname__]
        members = self._members(vars(cls), everything=not self._is_plain(cls))
        return [cls.__name__, type(cls), cls.__bases__, *members]

    def _module(self, module: ModuleType) -> list[Any]:
        space = vars(module)
        if not self._is_library(space):
            return ["module", *self._members(space, everything=False)]
        # Its functions and submodules may be loaded lazily, and a standard module's data is Python's own.
        names = self.uses.attributes.keys() & space.keys() - _BOOKKEEPING
        if module.__name__.partition(".")[0] in sys.stdlib_module_names:
            names &= {"argv", "environ", "getenv"}
        else:
            names = {
                name for name in names if not (callable(space[name]) or isinstance(space[name], ModuleType))
            }
        return ["library", module.__name__, *(Named(name, space[name], 0) for name in sorted(names))]

    def _members(self, members: Mapping[str, Any], everything: bool) -> list[Named]:
        used = []
        for name in sorted(members.keys() - _BOOKKEEPING, key=str):
            if everything or self._reads_all or str(name).endswith("__"):
                used.append(Named(name, members[name], 0))
            elif name in self.uses.attributes:
                used.append(Named(name, members[name], self.uses.attributes[name]))
            else:
                self._passed_over[name].append(members[name])
        return used

    def _contents(self, thing: Any) -> list[Any]:
        """Of an object whose class is a library's, or derives from one."""
        state, numpy = self._without_caches(thing, _state(thing)), sys.modules.get("numpy")
        if "py_func" in state:  # Numba's wrapper, whose other attributes differ from run to run.
            return [state["py_func"]]
        if numpy and isinstance(thing, numpy.ndarray):
            more = {} if isinstance(thing, numpy.memmap) else state
            return [*_array(numpy.asarray(thing)), *self._members(more, everything=True)]
        if isinstance(thing, set | frozenset):
            return [frozenset(thing), *self._members(state, everything=True)]
        try:
            reducer = copyreg.dispatch_table.get(type(thing))
            reduced: Any = reducer(thing) if reducer else thing.__reduce_ex__(4)
        except Exception:  # It cannot be pickled, like a lock or a view of a dict.
            with contextlib.suppress(TypeError, ValueError):
                return [memoryview(thing).tobytes()]
            return gc.get_referents(thing)
        if isinstance(reduced, str):  # It is known by a name, like a function under `functools.cache`.
            wrapped = [part for part in gc.get_referents(thing) if isinstance(part, FunctionType)]
            return [state["__wrapped__"]] if "__wrapped__" in state else [reduced, *wrapped]
        make, arguments, pickled, items, pairs, *_ = list(reduced) + [None] * 3
        parts: list[Any] = [make, arguments, list(items or ()), list(pairs or ())]
        if not self._is_library_class(type(thing)):  # Its own way of pickling may leave data out.
            parts += self._members(state, everything=True)
        if type(pickled) is dict and type(thing).__getstate__ is object.__getstate__:
            return parts + self._members(self._without_caches(thing, pickled), everything=True)
        return [*parts, pickled]

    def _without_caches(self, thing: Any, state: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in state.items() if not self._is_cached(thing, name, value)}

    def _is_cached(self, thing: Any, name: str, value: Any) -> bool:
        """Whether it is just what a cached property gives. The program may have changed it since."""
        owner = next((cls for cls in type(thing).__mro__ if name in vars(cls)), None)
        if owner is None or not isinstance(cached := vars(owner)[name], functools.cached_property):
            return False
        if self._is_library_class(owner):
            return True
        with contextlib.suppress(Exception):
            if (name, id(thing)) not in self._recomputed:
                self._recomputed[name, id(thing)] = cached.func(thing), thing
            fresh = self._recomputed[name, id(thing)][0]
            with contextlib.suppress(ValueError):  # Arrays compare item by item.
                if fresh == value:
                    return True
            return pickle.dumps(fresh) == pickle.dumps(value)
        return False

    def _is_plain(self, cls: type) -> bool:
        """Whether only the user's code reads the attributes of its instances."""
        return cls is not object and all(
            base in _INERT or not self._is_library_class(base) for base in cls.__mro__
        )

    def _is_library_class(self, cls: type) -> bool:
        has_native_new = getattr(vars(cls).get("__new__"), "__self__", None) is cls
        if has_native_new or not cls.__flags__ & _HEAP_TYPE:  # It is written in C.
            return True
        module = sys.modules.get(cls.__module__)
        if module is None or not self._is_library(vars(module)):
            return False
        # A class that a library made for the user, as `make_dataclass` does, is not in that library.
        return cls.__qualname__.partition(".")[0] in vars(module)

    def _is_exported(self, method: Any) -> bool:
        """Like `random.shuffle`, which belongs to an object whose state differs in every process."""
        module = sys.modules.get(type(method.__self__).__module__)
        return (
            module is not None
            and vars(module).get(method.__name__) is method
            and self._is_library(vars(module))
        )

    def _is_library(self, space: Mapping[str, Any]) -> bool:
        package, file = str(space.get("__name__")).partition(".")[0], space.get("__file__")
        if package == "__main__" or package in self._own_packages:
            return False
        return package == "bobpy" or (_is_installed(file) if file else package in sys.stdlib_module_names)


@functools.cache
def _is_installed(file: str) -> bool:
    folders = sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()
    return os.path.realpath(file).startswith(tuple(os.path.realpath(f) + os.sep for f in folders))


def _state(thing: Any) -> dict[str, Any]:
    """Its own attributes, read without running the user's code."""
    state: dict[str, Any] = {}
    with contextlib.suppress(AttributeError):
        state.update(object.__getattribute__(thing, "__dict__"))
    for cls in type(thing).__mro__:
        for name, slot in vars(cls).items() if "__slots__" in vars(cls) else ():
            if isinstance(slot, MemberDescriptorType):
                with contextlib.suppress(AttributeError):
                    state[name] = slot.__get__(thing)
    return state


def _array(array: Any) -> list[Any]:
    if array.dtype.hasobject:
        return [str(array.dtype), array.shape, array.tolist()]
    digest = hashlib.sha256()
    for start in range(0, array.size, _CHUNK):
        digest.update(array.flat[start : start + _CHUNK].tobytes())
    return [str(array.dtype), array.shape, digest.digest()]
