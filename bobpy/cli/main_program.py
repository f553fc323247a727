"""Runs a script or a module as the main program, as the `python` command would.

`runpy` would not do: it takes `__main__` away before the program's threads and exit handlers have ended.
"""

import builtins
import importlib.util
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader, SourcelessFileLoader
from types import CodeType, ModuleType, TracebackType
from typing import Any

from bobpy.errors import InputError


class MainProgram:
    """Making one finds the program and sets `sys.argv` and `sys.path`. It runs none of the program's code."""

    def __init__(self, name: str, arguments: Sequence[str], is_module: bool) -> None:
        self._name, self._is_module = name, is_module
        self._spec: ModuleSpec | None = None
        self._source = b""
        if is_module:
            _set_first_path(os.getcwd())
            package = name.partition(".")[0]
            if not package or importlib.util.find_spec(package) is None:
                raise InputError(f"there is no module named '{name}'")
        elif archive := pkgutil.get_importer(os.path.abspath(name)):  # A folder or a zip file.
            _set_first_path(os.path.abspath(name), needed=True)
            self._spec = archive.find_spec("__main__")
            if self._spec is None:
                raise InputError("it has no __main__.py", name)
        else:
            _set_first_path("" if name == "-" else os.path.dirname(os.path.realpath(name)))
            try:
                with open(0 if name == "-" else name, "rb", closefd=name != "-") as file:
                    self._source = file.read()
            except OSError as error:
                raise InputError(f"cannot read it: {error.strerror}", name) from None
        sys.argv[:] = ["-m" if is_module else name, *arguments]

    def run(self) -> None:
        """Leave its exception to the interpreter, which alone can end as Python does after a Ctrl-C."""
        main = ModuleType("__main__")
        vars(main).update(__builtins__=builtins, __annotations__={}, __cached__=None)
        # multiprocessing, once imported, knows it by a second name.
        sys.modules["__main__"] = sys.modules["__mp_main__"] = main
        try:
            exec(self._load(main), vars(main))
        except SystemExit:
            raise
        except BaseException:
            _hide_our_frames()
            raise

    def _load(self, main: ModuleType) -> CodeType:
        if self._is_module:
            self._spec = _spec_of(self._name)
            sys.argv[0] = self._spec.origin or self._name
        if spec := self._spec:
            vars(main).update(__spec__=spec, __file__=spec.origin, __cached__=spec.cached)
            vars(main).update(__loader__=spec.loader, __package__=spec.parent)
            return spec.loader.get_code(spec.name) or _refuse(self._name)  # type: ignore[union-attr]
        path = main.__file__ = "<stdin>" if self._name == "-" else os.path.join(os.getcwd(), self._name)
        if path.endswith(".pyc"):
            main.__loader__ = loader = SourcelessFileLoader("__main__", path)
            return loader.get_code("__main__") or _refuse(self._name)
        main.__loader__ = SourceFileLoader("__main__", path)
        return compile(self._source, path, "exec", dont_inherit=True)


def _set_first_path(folder: str, needed: bool = False) -> None:
    if not sys.flags.safe_path:
        del sys.path[0]  # It was put there for the bobpy command.
    if needed or not os.environ.get("PYTHONSAFEPATH"):
        sys.path.insert(0, folder)


def _spec_of(name: str) -> ModuleSpec:
    """This imports the packages above it."""
    try:
        spec = importlib.util.find_spec(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        spec = None
    if spec and spec.submodule_search_locations is not None:
        return _spec_of(f"{name}.__main__")
    return spec or _refuse(name)


def _refuse(name: str) -> Any:
    sys.exit(f"bobpy: there is no module named '{name}' that can be run")


def _hide_our_frames() -> None:
    """From the traceback that the interpreter is about to print."""
    show = sys.excepthook

    def show_once(kind: type[BaseException], error: BaseException, frames: TracebackType | None) -> None:
        sys.excepthook, frame = show, frames
        while frame:
            if frame.tb_frame.f_globals is globals():
                frames = frame.tb_next
            frame = frame.tb_next
        show(kind, error.with_traceback(frames), frames)

    sys.excepthook = show_once
