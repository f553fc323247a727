"""The files of a MiniZinc model, held as text so that the model can be flattened again."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from bobpy.formats.overwriting import absolute
from bobpy.formats.text import FilePath, display_name, read_text, suffix_of

_GAP = r"\s++|%[^\n]*+|/\*[\s\S]*?(?:\*/|\Z)"
# Comments and strings are matched too, so that an include inside one is passed over.
_INCLUDE = re.compile(rf'{_GAP}|"(?:[^"\\\n]|\\.)*+"?|\binclude(?:{_GAP})*+"([^"\n]++)"')


class Sources:
    """MiniZinc reads only plain UTF-8, so it is given copies. They keep their places relative to each other,
    so that includes resolve as they would have.
    """

    def __init__(self, paths: Sequence[FilePath]) -> None:
        """The model comes first, and then its data."""
        #: The user's name and the text of each copy, by its relative path.
        self._copies: dict[Path, tuple[str, str]] = {}
        self._given = list(map(self._add, paths))
        self.model_name = display_name(paths[0])
        self.files = tuple(absolute(name) for name, _ in self._copies.values())

    def mention(self, word: str) -> bool:
        """Whether it occurs anywhere in the model or its includes."""
        data = {place for place in self._given if place.suffix != ".mzn"}  # An include may have any suffix.
        return any(
            word in text and re.search(rf"\b{word}\b", text)
            for place, (_, text) in self._copies.items()
            if place not in data
        )

    def write(self, root: Path) -> list[Path]:
        """Returns the files to name on MiniZinc's command line."""
        for place, (_, text) in self._copies.items():
            (root / place).parent.mkdir(parents=True, exist_ok=True)
            (root / place).write_bytes(text.encode())
        return [root / place for place in self._given]

    def names(self, root: Path) -> dict[str, str]:
        """The user's name for each copy."""
        return {str(root / place): name for place, (name, _) in self._copies.items()}

    def restore_names(self, text: str, root: Path) -> str:
        names = self.names(root)
        for copy in sorted(names, key=len, reverse=True):
            text = text.replace(copy, names[copy])
        return text.replace(str(root), "")

    def _add(self, path: FilePath) -> Path:
        text, suffix, place = read_text(path), suffix_of(path), _place(path)
        if suffix not in (".mzn", ".dzn", ".json"):  # MiniZinc goes by the suffix.
            suffix = ".json" if text.lstrip().startswith("{") else ".dzn"
        if place.suffix != suffix:
            place = place.with_name(place.name + suffix)
        waiting = self._keep(place, path, text)
        while waiting:
            included = waiting.pop()
            if os.path.isfile(included) and _place(included) not in self._copies:
                waiting += self._keep(_place(included), included, read_text(included))
        return place

    def _keep(self, place: Path, path: FilePath, text: str) -> list[str]:
        """Returns the paths that the file's includes have if they are beside it."""
        self._copies[place] = display_name(path), text
        includes = _INCLUDE.findall(text) if "include" in text else ()
        return [os.path.join(os.path.dirname(path), name) for name in includes if name]


def _place(path: FilePath) -> Path:
    return Path(*Path(os.path.abspath(path)).parts[1:])
