"""Writes a picture or a report of traced runs."""

import os
from collections.abc import Sequence

from bobpy.errors import InputError
from bobpy.formats.overwriting import refuse_overwriting
from bobpy.formats.text import write_atomically, writing
from bobpy.report.reader import read_trace

_KINDS = ("png", "svg", "pdf", "html")
_MOST_TRACES = 24


def write_picture(paths: Sequence[str], target: str) -> None:
    """The target's suffix chooses the kind."""
    kind = os.path.splitext(target)[1][1:].lower()
    if kind not in _KINDS:
        raise InputError("the name must end in .png, .svg, .pdf or .html", target)
    if len(paths) > _MOST_TRACES:
        raise InputError(f"at most {_MOST_TRACES} traces can be compared at once")
    traces = [read_trace(path) for path in paths]
    refuse_overwriting(target, "the picture", paths, "a trace")

    from bobpy.report.figures import picture
    from bobpy.report.page import page

    data = page(traces) if kind == "html" else picture(traces, kind)
    with writing(target):
        write_atomically(target, data)
