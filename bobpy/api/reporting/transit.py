"""Solutions that were written to a pipe may be unread. If the pipe breaks, a checkpoint keeps them."""

import contextlib
from collections import deque
from collections.abc import Iterator
from typing import Any

from bobpy.api.session import Session
from bobpy.errors import InputError
from bobpy.formats.output import SEPARATOR

#: The pipes and buffers between bobpy and its reader are taken to hold at most this many bytes.
_BUFFERED_BYTES = 1 << 20


@contextlib.contextmanager
def rows_in_transit(session: Session, reworded: bool) -> Iterator[deque[Any]]:
    """Add the rows that were written. `reworded` means that MiniZinc prints them, at a length of its own."""
    values = 0 if reworded else sum(len(output.variables) for output in session.instance.problem.outputs)
    kept = session.task == "enumerate" and session.options.checkpoint is not None
    rows: deque[Any] = deque(maxlen=kept * (1 + _BUFFERED_BYTES // (len(SEPARATOR) + 2 * values)))
    try:
        yield rows
    except (OSError, InputError) as error:
        if rows and (reworded or isinstance(error, ConnectionError)):
            session.take_back(rows)
        raise
