"""Finds MiniZinc, and describes bobpy to it."""

import contextlib
import json
import os
import shutil
import subprocess
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bobpy import __version__
from bobpy.errors import InputError

LIBRARY = Path(__file__).resolve().parents[2] / "mznlib"
STANDARD_FLAGS = ("-a", "-f", "-i", "-n", "-p", "-r", "-s", "-t", "-v")
HOW_TO_GET = (
    "install MiniZinc 2.6 or later (apt install minizinc, brew install minizinc, or "
    "https://www.minizinc.org/downloads) and put 'minizinc' on PATH"
)
_POLL_SECONDS = 0.05
_MACOS_BUNDLE = "/Applications/MiniZincIDE.app/Contents/Resources"


def executable() -> str:
    found = shutil.which("minizinc") or shutil.which("minizinc", path=_MACOS_BUNDLE)
    if found is None:
        raise InputError(f"MiniZinc was not found; {HOW_TO_GET}")
    return os.path.abspath(found)


def run(*arguments: str | Path, folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    command, pipe = [executable(), *arguments], subprocess.PIPE
    with subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=pipe,
        stderr=pipe,
        encoding="utf-8",
        errors="replace",
    ) as process:
        try:
            while True:
                # A thread that is given up at a time limit learns of that only between two waits.
                with contextlib.suppress(subprocess.TimeoutExpired):
                    output, errors = process.communicate(timeout=_POLL_SECONDS)
                    return subprocess.CompletedProcess(command, process.returncode, output, errors)
        finally:
            process.kill()


def user_solver_folder() -> Path:
    """Where MiniZinc looks for this user's solver configurations."""
    answer = run("--config-dirs")
    try:
        return Path(json.loads(answer.stdout)["userSolverConfigDir"])
    except (ValueError, KeyError):
        raise InputError(f"MiniZinc does not say where solvers go; {HOW_TO_GET}") from None


def bobpy_script() -> str:
    """The full path of the `bobpy` command, which runs whether or not its environment is active.

    `python -m bobpy` would not do: MiniZinc follows the interpreter's symbolic link out of the environment.
    """
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    folders = [sysconfig.get_path("scripts", scheme) for scheme in schemes]
    found = shutil.which("bobpy", path=os.pathsep.join(folders)) or shutil.which("bobpy")
    if found is None:
        raise InputError("MiniZinc needs the 'bobpy' command; run pip install . in bobpy's checkout")
    return os.path.abspath(found)


def configuration(script: str = "bobpy", extra_flags: Sequence[Sequence[str]] = ()) -> bytes:
    """The text of a solver configuration (.msc). A flag is its name, help, type and default."""
    fields: dict[str, Any] = {
        "id": "org.bobpy.bobpy",
        "name": "bobpy",
        "description": "A parallel portfolio of tree search and CP-SAT",
        "version": __version__,
        "executable": [script, "solve"],
        "mznlib": str(LIBRARY),
        "tags": ["cp", "int", "set", "restart"],
        "stdFlags": STANDARD_FLAGS,
        "extraFlags": extra_flags,
    }
    # MiniZinc 2.6 does not read \u escapes.
    return json.dumps(fields, indent=2, ensure_ascii=False).encode(errors="surrogateescape") + b"\n"
