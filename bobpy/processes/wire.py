"""The one way to pickle, and pickled messages over a socket pair between a process and its own child."""

import pickle
import select
import socket
import struct
from collections import deque
from typing import Any

from bobpy.search.messages import Crashed

_LENGTH = struct.Struct("<Q")
_CHUNK = 1 << 16


def encode(message: Any) -> bytes:
    """Users' closures, and their classes from a notebook or script, need cloudpickle; it is slower."""
    if isinstance(message, Crashed):
        try:
            pickle.loads(payload := _by_value(message))
            return payload
        except Exception:
            return pickle.dumps(message._replace(error=None))
    try:
        payload = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    except Exception:
        return _by_value(message)
    return _by_value(message) if b"__main__" in payload else payload


def _by_value(message: Any) -> bytes:
    from bobpy.processes.by_value import dumps

    return dumps(message)


class Wire:
    """One end of such a connection."""

    def __init__(self, connection: socket.socket) -> None:
        # macOS ignores MSG_DONTWAIT when it sends on a blocking socket.
        connection.setblocking(False)
        self.connection = connection
        #: Complete messages that have arrived.
        self.inbox: deque[Any] = deque()
        #: Whether the other end is gone. A message that it left half sent is ignored.
        self.ended = False
        self.unsent = bytearray()
        self._partial = bytearray()

    def send(self, payload: bytes, wait: bool) -> None:
        self.unsent += _LENGTH.pack(len(payload))
        self.unsent += payload
        self.flush(wait)

    def flush(self, wait: bool) -> None:
        while self.unsent:
            try:
                del self.unsent[: self.connection.send(self.unsent)]
            except BlockingIOError:
                if not wait:
                    return
                self._wait_for(select.POLLOUT)
            except OSError:  # Reading finds the end, after what the other side had sent before it.
                self.unsent.clear()

    def read(self, wait: bool) -> None:
        if wait:
            self._wait_for(select.POLLIN)
        try:
            data = self.connection.recv(_CHUNK)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        self.ended = not data
        buffer = self._partial
        buffer += data
        while len(buffer) >= _LENGTH.size and len(buffer) >= (
            end := _LENGTH.size + _LENGTH.unpack_from(buffer)[0]
        ):
            self.inbox.append(pickle.loads(buffer[_LENGTH.size : end]))
            del buffer[:end]

    def _wait_for(self, event: int) -> None:
        events = select.poll()
        events.register(self.connection, event)
        events.poll()
