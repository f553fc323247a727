"""Gets a valid `CpModelProto` from a model or a file, as a protobuf message.

OR-Tools' own class validates a model and reads its text quickly, but is five times slower to walk through.
"""

import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from google.protobuf import message, text_format
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model_helper as sat

from bobpy.errors import InputError, abridged


class InvalidModelError(InputError):
    """CP-SAT itself rejects the model."""


def from_model(native: Any, source: str) -> Any:
    """`native` is the `proto` of a `CpModel`."""
    _validate(native, source)
    with tempfile.TemporaryDirectory(prefix="bobpy-") as folder:
        path = Path(folder, "model.pb")
        if not sat.CpSatHelper.write_model_to_file(native, str(path)):
            raise InputError(f"cannot write a copy of the model in {folder}", source)
        return cp_model_pb2.CpModelProto.FromString(path.read_bytes())


def from_bytes(data: bytes, source: str) -> Any:
    try:
        model = cp_model_pb2.CpModelProto.FromString(data)
    except (message.DecodeError, UnicodeDecodeError):
        raise InputError("not a CP-SAT model, or a damaged one: it cannot be decoded", source) from None
    size = model.ByteSize()
    model.DiscardUnknownFields()
    if model.ByteSize() != size or not size:
        raise InputError("not a CP-SAT model of this version of OR-Tools: it has other fields", source)
    _validate(_parsed(str(model), source), source)
    return model


def from_text(text: str, source: str) -> Any:
    return from_model(_parsed(text, source), source)


def _parsed(text: str, source: str) -> Any:
    native = sat.CpModelProto()
    with _silenced():
        if native.parse_text_format(text):
            return native
    try:  # Only the slow parser says what is wrong.
        text_format.Parse(text, cp_model_pb2.CpModelProto())
    except text_format.ParseError as error:
        cause = re.sub(r"^\d+:\d+ : ('.*?': )?", "", str(error))
        raise InputError(
            f"not a CP-SAT model: {abridged(cause, 200, '...')}", source, error.GetLine()
        ) from None
    except (ValueError, RecursionError):
        pass
    raise InputError("not a CP-SAT model, or a damaged one", source)


def _validate(native: Any, source: str) -> None:
    try:
        fault = sat.CpSatHelper.validate_model(native)
    except UnicodeDecodeError:
        fault = "a constraint whose name is not text"
    if fault:
        raise InvalidModelError(
            f"the model is invalid: {abridged(' '.join(fault.split()), 300, '...')}", source
        )


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Protobuf logs a syntax error on standard error."""
    if sys.stderr is None or sys.stderr.closed:
        yield
        return
    kept, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
        os.close(nowhere)
