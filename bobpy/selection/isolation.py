"""Works on each of many files in a process of its own, so that none can lose the others."""

import contextlib
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Generator, Iterable, Sequence
from multiprocessing.connection import wait
from typing import Any, TypeVar

from bobpy.engines.descriptors import descriptors_of, release_descriptors
from bobpy.engines.lifeline import Lifeline, end_with_parent
from bobpy.errors import InputError
from bobpy.formats.text import display_name
from bobpy.selection.sources import Source

T = TypeVar("T")


def each_in_a_process(
    sources: Sequence[Source], work: Callable[[int], Iterable[T]], at_a_time: int
) -> Generator[tuple[int, T | InputError], None, None]:
    """The index of a source with each thing that `work` yields for that index; an error is its last.

    Closing the iterator ends the processes.
    """
    context = multiprocessing.get_context("fork")
    waiting = list(enumerate(sources))[::-1]
    running: dict[Any, tuple[int, Any, Lifeline]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_a_time:
                index, source = waiting.pop()
                news = _guarded(work, index, source)
                if source.path == "-":  # Only this process has the standard input.
                    yield from ((index, item) for item in news)
                    continue
                receiver, sender = context.Pipe(duplex=False)
                lifeline = Lifeline()
                process = context.Process(target=_serve, args=(news, source, sender, lifeline.theirs))
                process.start()
                running[receiver] = index, process, lifeline
                sender.close()
                os.close(lifeline.theirs)
            ready: list[Any] = wait(list(running)) if running else []
            for pipe in ready:
                index, process, lifeline = running[pipe]
                try:
                    yield index, pipe.recv()
                except EOFError:
                    process.join()
                    del running[pipe]
                    pipe.close()
                    lifeline.close()
                    if process.exitcode:
                        cause = f"its process ended with status {process.exitcode}"
                        yield index, InputError(cause, sources[index].path)
    finally:
        for _, process, _ in running.values():
            process.terminate()
        for _, process, lifeline in running.values():
            process.join()
            lifeline.close()


def _guarded(work: Callable[[int], Iterable[T]], index: int, source: Source) -> Iterable[T | InputError]:
    try:
        yield from work(index)
    except InputError as error:
        yield error.located(display_name(source.path), error.line)
    except MemoryError:
        yield InputError("out of memory", display_name(source.path))


def _serve(news: Iterable[Any], source: Source, sender: Any, lifeline: int) -> None:
    end_with_parent(lifeline)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what an interrupt ends.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # Unwinding ends the workers.
    # A path such as /dev/fd/63, which a shell makes of <(command), needs its descriptor.
    named = [descriptor for path in (source.path, *source.data) for descriptor in descriptors_of(path)]
    release_descriptors({1, 2, sender.fileno(), lifeline, *named})
    with contextlib.suppress(BrokenPipeError):
        for item in news:
            sender.send(item)
