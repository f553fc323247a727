"""Pickles closures and the classes of a script or notebook, so that a class comes back as itself.

cloudpickle knows a class that returns to the process that sent it, but then overwrites its methods with
copies, which no longer see that process's globals.
"""

import contextlib
import inspect
import io
import os
import site
import sys
import sysconfig
import weakref
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any

import cloudpickle

#: The classes that have their attributes in this process.
_whole: weakref.WeakSet[type] = weakref.WeakSet()


def dumps(message: Any) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream).dump(message)
    return stream.getvalue()


@contextlib.contextmanager
def with_own_modules() -> Iterator[None]:
    """Meanwhile, the code of modules that are not installed is sent whole too, as a machine may lack them."""
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(file := inspect.getattr_static(module, "__file__", None), str)
        and file.endswith(".py")
        and not (file.startswith(installed) or name.partition(".")[0] == "bobpy")
        and name == module.__name__
        and name not in registered
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def introduce(value: Any) -> None:
    """Give the value's classes their identities before a fork, or a worker would make up its own."""
    # What cannot be pickled still works in a forked worker.
    with contextlib.suppress(Exception), open(os.devnull, "wb") as nowhere:
        _Introducer(nowhere).dump(value)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        reduced = super().reducer_override(obj)
        if not (isinstance(obj, type) and isinstance(reduced, tuple) and len(reduced) == 6):
            return reduced
        _whole.add(obj)
        make, arguments, state, *_, fill = reduced
        return make, arguments, (fill, state), None, None, _fill_once


class _Introducer(_Pickler):
    def reducer_override(self, obj: Any) -> Any:
        """Goes on past a lock or a database connection, as there may be classes behind it."""
        reduced = super().reducer_override(obj)
        if (
            reduced is not NotImplemented
            or isinstance(obj, type | FunctionType)
            or type(obj) in self.dispatch_table
        ):
            return reduced
        try:
            return obj.__reduce_ex__(self.proto)
        except Exception:
            return tuple, ()


def _fill_once(cls: type, filling: tuple[Callable[[type, Any], None], Any]) -> None:
    if cls not in _whole:
        fill, state = filling
        fill(cls, state)
        _whole.add(cls)
