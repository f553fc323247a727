"""Tells MiniZinc about bobpy."""

from pathlib import Path

from bobpy.formats.minizinc import installation
from bobpy.formats.text import write_atomically, writing
from bobpy.runners.transport import RUNNERS

RUNNER_NAMES = tuple(RUNNERS)


def register(folder: Path | None, flags: list[list[str]]) -> Path:
    """Write the solver configuration, and return its path. Each flag is [name, help, type, default]."""
    folder = folder or installation.user_solver_folder()
    text, target = installation.configuration(installation.bobpy_script(), flags), folder / "bobpy.msc"
    with writing(target):
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(target, text)
    return target


def is_standard(spellings: list[str]) -> bool:
    """Whether MiniZinc knows the flag without being told."""
    return not set(spellings).isdisjoint(installation.STANDARD_FLAGS)
