"""The two ways a run can go wrong: the user's input, or a failure of ours."""

from collections.abc import Iterable

#: Starts the note, "FILE:LINE", on an exception that a plug-in strategy caused.
PLUGIN_PLACE = "in the plug-in at "
#: A cause may quote a file, so it is cut down to about this many characters.
_LONGEST_CAUSE = 800
#: What each extra of pyproject.toml installs.
EXTRAS = {"mpi": "mpi4py", "ray": "ray", "opencl": "pyopencl", "learn": "scikit-learn", "cpmpy": "cpmpy"}


class InputError(Exception):
    """A file, flag or argument that bobpy cannot use. The command line exits with status 2."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part)
        cause = printable(abridged(self.cause, _LONGEST_CAUSE, "..."))
        return f"{place}: {cause}" if place else cause

    def located(self, file: str, line: int | None) -> "InputError":
        """The error at this place, unless it already names a file."""
        return self if self.file else InputError(self.cause, file, line)


class SolverError(Exception):
    """A failure inside bobpy or one of its engines. The command line exits with status 1."""


def abridged(text: str, longest: int, gap: str) -> str:
    """Of a longer text, the start and the end."""
    half = longest // 2
    return text if len(text) <= longest else f"{text[:half]}{gap}{text[-half:]}"


def printable(text: str) -> str:
    """Users' text, made safe for a terminal, a picture or a page.

    Escaped, a no-break space can be seen, and a control character can neither steer a terminal nor spoil XML.
    """
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Word the refusal of a name, with the nearest known one or else all of them."""
    import difflib

    choices = list(known)
    near = difflib.get_close_matches(name, choices, n=1)
    hint = f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(choices)}"
    return f"unknown {what} '{name}'; {hint}"


def missing_extra(purpose: str, extra: str) -> InputError:
    return InputError(f"{purpose} needs bobpy[{extra}]: run pip install {EXTRAS[extra]}")
