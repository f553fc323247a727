"""Loads OR-Tools' native libraries on another core, while the command reads its problem.

That takes as long as the rest of a small run. An import would hold the interpreter's lock, so this calls the
system's loader, and the import later finds the work done.
"""

import os
import sys
import threading

#: The loader serves one thread at a time, so these are imported first. They are the standard modules with
#: native code that every run needs; one that is left out only waits.
_NEEDED_MEANWHILE = "array bisect decimal heapq json pickle queue random resource shutil socket subprocess"

_loaders: list[threading.Thread] = []


def start_loading() -> None:
    if sys.platform != "linux" or "ortools" in sys.modules:
        return
    import ctypes
    from importlib import import_module
    from importlib.util import find_spec

    if (package := find_spec("ortools")) is None or package.origin is None:
        return
    for name in _NEEDED_MEANWHILE.split():
        import_module(name)
    library = os.path.join(os.path.dirname(package.origin), "constraint_solver", "_pywrapcp.so")
    # If it fails, so will the import, which says why.
    arguments = os.fsencode(library), sys.getdlopenflags()
    _loaders.append(threading.Thread(target=ctypes.CDLL(None).dlopen, args=arguments))
    _loaders[-1].start()
    os.register_at_fork(before=finish_loading)


def finish_loading() -> None:
    """Wait for it. A process with a second thread must not fork."""
    while _loaders:
        _loaders.pop().join()
