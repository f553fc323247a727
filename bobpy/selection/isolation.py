"""Works on each of many files in a process of its own, so that none can lose the others."""

import signal
import socket
import sys
import traceback
from collections.abc import Callable, Generator, Iterable, Sequence
from functools import partial
from multiprocessing.connection import wait
from typing import Any, TypeVar, cast

from bobpy.errors import InputError
from bobpy.formats.text import display_name
from bobpy.processes.descriptors import descriptors_of, flush_streams, release_descriptors
from bobpy.processes.supervisor import Child, how_it_ended
from bobpy.processes.wire import Wire, encode
from bobpy.selection.sources import Source

T = TypeVar("T")


def each_in_a_process(
    sources: Sequence[Source], work: Callable[[int], Iterable[T]], at_a_time: int
) -> Generator[tuple[int, T | InputError], None, None]:
    """The index of a source with each thing that `work` yields for that index; an error is its last.

    Closing the iterator ends the processes.
    """
    waiting = list(enumerate(sources))[::-1]
    running: dict[socket.socket, tuple[int, Child, Wire]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_a_time:
                index, source = waiting.pop()
                news = _guarded(work, index, source)
                if source.path == "-":  # Only this process has the standard input.
                    yield from ((index, item) for item in news)
                    continue
                (ours, theirs), child = socket.socketpair(), Child()
                flush_streams()
                with theirs:
                    child.fork(partial(_serve, news, source, theirs, child.ends))
                running[ours] = index, child, Wire(ours)
            for connection in cast(list[socket.socket], wait(list(running)) if running else []):
                index, child, wire = running[connection]
                wire.read(wait=False)
                while wire.inbox:
                    yield index, wire.inbox.popleft()
                if wire.ended:
                    del running[connection]
                    connection.close()
                    if status := child.reap():
                        yield index, InputError(f"its process {how_it_ended(status)}", sources[index].path)
    finally:
        for _, child, _ in running.values():
            child.signal(signal.SIGTERM)
        for connection, (_, child, _) in running.items():
            connection.close()
            child.reap()


def _guarded(work: Callable[[int], Iterable[T]], index: int, source: Source) -> Iterable[T | InputError]:
    try:
        yield from work(index)
    except InputError as error:
        yield error.located(display_name(source.path), error.line)
    except MemoryError:
        yield InputError("out of memory", display_name(source.path))


def _serve(news: Iterable[Any], source: Source, connection: socket.socket, ends: Sequence[int]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what an interrupt ends.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # Unwinding ends the workers.
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    # A path such as /dev/fd/63, which a shell makes of <(command), needs its descriptor.
    named = [descriptor for path in (source.path, *source.data) for descriptor in descriptors_of(path)]
    release_descriptors({1, 2, connection.fileno(), *ends, *named})
    wire = Wire(connection)
    try:
        for item in news:
            wire.send(encode(item), wait=True)
    except Exception:
        traceback.print_exc()
        raise
    finally:
        flush_streams()
