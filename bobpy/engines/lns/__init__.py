"""Large neighbourhood search: batched local search, and repair by a complete solver. Private.

This module is light, so that the command line can check its options before it starts the workers.
"""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

from bobpy.engines.lns.settings import directive_options, relaxation, settings_of
from bobpy.errors import InputError, missing_extra
from bobpy.model.problem import Annotation

_PROBE_SECONDS = 60


def check_options(options: Mapping[str, Any]) -> None:
    """Raise `InputError` for an unknown or ill-typed option, a missing extra or a missing device."""
    settings = settings_of(options)
    if settings.evaluator == "opencl":
        if find_spec("pyopencl") is None:
            raise missing_extra("the OpenCL evaluator", "opencl")
        _check_device(settings.device)


def check_annotations(annotations: Sequence[Annotation]) -> None:
    """Raise `InputError` for a malformed `lns` or `relax_and_reconstruct` annotation."""
    directive_options(annotations)
    relaxation(annotations)


def requested(annotations: Sequence[Annotation]) -> bool:
    """Whether the solve item asks for large neighbourhood search."""
    return bool(directive_options(annotations) or relaxation(annotations))


def _check_device(kind: str) -> None:
    import subprocess
    import sys

    # In another process, because the workers are forked from this one. -P keeps the user's folder out of it.
    command = [sys.executable, "-P", "-m", "bobpy.engines.lns.evaluation.device", kind]
    try:
        probe = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=_PROBE_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"the OpenCL driver did not answer in {_PROBE_SECONDS} s") from None
    if probe.returncode == 2 and probe.stdout.strip():
        raise InputError(probe.stdout.strip().splitlines()[-1])
    if probe.returncode:
        cause = probe.stderr.strip().splitlines()[-1:] or [f"status {probe.returncode}"]
        raise InputError(f"OpenCL does not start: {cause[0]}")
