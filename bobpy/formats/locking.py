"""Lets one run at a time write a checkpoint.

The checkpoint is replaced at each save, so the lock is on a hidden file beside it. It is a POSIX record lock:
the system releases it when its process dies, a forked child does not inherit it, and NFS knows it. Such a
lock does not keep out its own process, so a table of the locks that are held does that.
"""

import contextlib
import errno
import fcntl
import gc
import json
import os
import socket
import threading
import weakref
from pathlib import Path
from typing import Any

from bobpy.errors import InputError

_BUSY = errno.EACCES, errno.EAGAIN
#: The lock files that are held, as (process, device, inode). A forked child has its parent's entries.
_held: set[tuple[int, int, int]] = set()
#: Reentrant, as the garbage collector may release one lock while another is being taken.
_mutex = threading.RLock()


def _renew_mutex() -> None:
    global _mutex
    _mutex = threading.RLock()


os.register_at_fork(after_in_child=_renew_mutex)


class CheckpointLock:
    """Held from its making until it is released or dropped."""

    def __init__(self, checkpoint: str, name: str, launch: str | None) -> None:
        """`checkpoint` is a real path, and `name` is for messages. Raises InputError or OSError.

        `launch` is the same for all attempts of one `bobpy launch`.
        """
        self._path, self._name = Path(checkpoint).with_name(f".{Path(checkpoint).name}.lock"), name
        self._run = {
            "process": f"process {os.getpid()} on {socket.gethostname()}",
            "launch": launch,
            "job": os.environ.get("SLURM_JOB_ID"),
            "restarts": int(os.environ.get("SLURM_RESTART_COUNT") or 0),
        }
        #: Why the file system gave no lock, if it gave none.
        self.failure: str | None = None
        if _identity(self._path) in _held:
            gc.collect()  # The holder may be an iterator that is only kept by a cycle.
        with _mutex:
            while not self._take():
                pass

    def release(self) -> None:
        self._release()

    def is_held(self) -> bool:
        """False once it is released or deleted, or a later attempt of the same job has taken it."""
        return self._release.alive and _identity(self._path) == self._identity

    def _take(self) -> bool:
        """False if the lock file has gone meanwhile, and a new one must be tried."""
        # Closing any descriptor of the file would release this process's lock, so look before opening.
        if _identity(self._path) in _held:
            raise self._refusal("another search of this program", "close that search")
        with contextlib.ExitStack() as stack:
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            stack.callback(os.close, descriptor)
            try:
                fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in _BUSY:
                    self._evict(_holder(descriptor))
                    return False
                self.failure = error.strerror
            identity = _identity(descriptor)
            if identity is None or identity != _identity(self._path):
                return False
            os.ftruncate(descriptor, 0)
            os.write(descriptor, json.dumps(self._run).encode())
            os.fsync(descriptor)  # So that other machines can read it.
            stack.pop_all()
        _held.add(identity)
        self._identity = identity
        self._release = weakref.finalize(self, _release, self._path, descriptor, identity)
        self._release.atexit = False  # An open iterator saves once more at exit.
        return True

    def _evict(self, holder: dict[str, Any]) -> None:
        """An earlier attempt of this job may be frozen, or on a lost machine whose locks have not expired."""
        run = self._run
        relaunched = run["launch"] and run["launch"] == holder.get("launch")
        requeued = run["job"] and run["job"] == holder.get("job") and run["restarts"] > holder["restarts"]
        if not (relaunched or requeued):
            raise self._refusal(f"another run ({holder.get('process', 'just started')})", "wait for its end")
        self._path.unlink(missing_ok=True)

    def _refusal(self, holder: str, remedy: str) -> InputError:
        return InputError(f"this checkpoint is in use by {holder}; {remedy}, or name another", self._name)


def _holder(descriptor: int) -> dict[str, Any]:
    try:
        return dict(json.loads(os.read(descriptor, 1 << 16)))
    except ValueError:  # It has not written yet.
        return {}


def _identity(file: Path | int) -> tuple[int, int, int] | None:
    try:
        status = os.stat(file)
    except OSError:
        return None
    return os.getpid(), status.st_dev, status.st_ino


def _release(path: Path, descriptor: int, identity: tuple[int, int, int]) -> None:
    if identity[0] != os.getpid():
        return
    with _mutex:
        if _identity(path) == identity:
            with contextlib.suppress(OSError):
                path.unlink()
        os.close(descriptor)
        _held.discard(identity)
