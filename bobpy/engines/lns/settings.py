"""The options of an `lns` strategy, and what each may be."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from bobpy.engines.lns.moves import MOVES
from bobpy.engines.lns.neighbourhoods import SHAPES
from bobpy.errors import InputError, unknown
from bobpy.model.problem import Annotation, Reference

_DIRECTIVE = ("percent", "neighbourhoods", "starts", "steps", "move", "restarts", "seconds")


@dataclass(frozen=True)
class LnsSettings:
    """The options of one `lns` strategy, with their defaults. docs/lns.md describes each."""

    #: The name of a move selects the paper's search. With "auto" or "none" the search is adaptive.
    move: str = "auto"
    #: The share of the decision variables that is freed. The default adapts, or is 50 in the paper's search.
    percent: float | None = None
    seconds: float | None = None
    evaluator: str = "numpy"
    device: str = "auto"
    repair: str = "auto"
    shape: str = "auto"
    #: The paper's t, m, h, s and p.
    neighbourhoods: int = 8
    starts: int = 4
    steps: int = 1000
    restarts: int | None = None
    repeats: int = 1
    start_by: str = "random"


_CHOICES: dict[str, Sequence[str]] = {
    "move": ("auto", "none", *MOVES),
    "evaluator": ("numpy", "opencl"),
    "device": ("auto", "gpu", "cpu"),
    "repair": ("auto", "tree", "cpsat", "none"),
    "shape": ("auto", *SHAPES),
    "start_by": ("random", "propagation", "current"),
}
#: The least and the most of each whole number.
_COUNTS = {
    "neighbourhoods": (1, 10**6),
    "starts": (1, 10**5),
    "steps": (1, 10**12),
    "restarts": (0, 10**12),
    "repeats": (1, 10**9),
}
_AMOUNTS = {"percent": 100, "seconds": 10**9}
_PAPER_ONLY = (*_COUNTS, "start_by")


def settings_of(options: Mapping[str, Any], directive: Mapping[str, Any] | None = None) -> LnsSettings:
    """`options` prevail over those of the model's directive, and set it aside if they ask to be adaptive."""
    chosen = {key: checked(key, value) for key, value in options.items()}
    stray = [key for key in _PAPER_ONLY if key in chosen]
    if chosen.get("move") not in ("auto", "none"):
        chosen = {**({"move": "gibbs"} if stray else {}), **(directive or {}), **chosen}
    elif stray:
        raise InputError(f"the lns option '{stray[0]}' needs a named move, not '{chosen['move']}'")
    if "device" in chosen and chosen.setdefault("evaluator", "opencl") != "opencl":
        raise InputError("the lns option 'device' needs evaluator=opencl")
    if chosen.get("move") == chosen.get("repair") == "none":
        raise InputError("lns needs moves or repair, but both are 'none'")
    return LnsSettings(**chosen)


def checked(key: str, value: Any) -> Any:
    if key in _CHOICES:
        if not isinstance(value, str) or value.lower() not in _CHOICES[key]:
            raise InputError(unknown(f"lns {key}", str(value), _CHOICES[key]))
        return value.lower()
    if key in _COUNTS:
        least, most = _COUNTS[key]
        if type(value) is not int or not least <= value <= most:
            raise InputError(f"lns {key} must be a whole number from {least} to {most:,}, not {value!r}")
    elif key in _AMOUNTS:
        if type(value) not in (int, float) or not 0 < value <= _AMOUNTS[key]:
            raise InputError(f"lns {key} must be a number above 0, up to {_AMOUNTS[key]:,}, not {value!r}")
    else:
        raise InputError(unknown("lns option", key, [field.name for field in fields(LnsSettings)]))
    return value


class Relaxation(NamedTuple):
    """`relax_and_reconstruct`. Its variables are the `Problem`'s."""

    variables: tuple[int, ...]
    percent_kept: int
    #: Values of those variables to begin with.
    start: dict[int, int]


def directive_options(annotations: Iterable[Any]) -> dict[str, Any]:
    """The options that `lns(percent, t, m, h, move, s, seconds)` stands for."""
    directive = _find(annotations, "lns")
    if directive is None:
        return {}
    if len(directive.args) != len(_DIRECTIVE):
        raise InputError(f"the lns annotation takes {len(_DIRECTIVE)} arguments: {', '.join(_DIRECTIVE)}")
    values = [value.name if isinstance(value, Annotation) else value for value in directive.args]
    return {key: checked(key, value) for key, value in zip(_DIRECTIVE, values)}


def relaxation(annotations: Iterable[Any]) -> Relaxation | None:
    found = _find(annotations, "relax_and_reconstruct")
    if found is None:
        return None
    match found.args:
        case (list() as entries, int() as kept, *rest) if 0 <= kept <= 100 and len(rest) < 2:
            values = rest[0] if rest else []
            if isinstance(values, list) and len(values) in (0, len(entries)):
                pairs = zip(entries, values)
                start = {e.variable: v for e, v in pairs if isinstance(e, Reference) and isinstance(v, int)}
                return Relaxation(tuple(e.variable for e in entries if isinstance(e, Reference)), kept, start)
    raise InputError(
        "relax_and_reconstruct takes an array of variables, the percentage to keep (0 to 100), "
        "and perhaps a first value for each variable"
    )


def _find(items: Iterable[Any], name: str) -> Annotation | None:
    for item in items:
        if isinstance(item, Annotation) and item.name == name:
            return item
        inner = item.args if isinstance(item, Annotation) and item.name == "seq_search" else item
        if type(inner) in (list, tuple) and (found := _find(inner, name)):
            return found
    return None
