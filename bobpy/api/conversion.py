"""Writes an XCSP instance as a MiniZinc model."""

from bobpy.errors import InputError
from bobpy.formats.overwriting import refuse_overwriting
from bobpy.formats.text import FilePath, display_name, read_text, write_atomically, writing
from bobpy.formats.xcsp.reader import read_instance
from bobpy.formats.xcsp.to_minizinc import to_minizinc


def as_minizinc(path: FilePath) -> bytes:
    name, text = display_name(path), read_text(path)
    if not text.lstrip().startswith("<"):
        raise InputError("this is not an XCSP file, which is the only kind that convert reads", name)
    return to_minizinc(read_instance(text, name)).encode()


def write_as_minizinc(path: FilePath, target: FilePath) -> None:
    model = as_minizinc(path)
    refuse_overwriting(target, "the model", [path], "the instance")
    with writing(target):
        write_atomically(target, model)
