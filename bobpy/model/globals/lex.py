"""`lex_less(left, right)` and `lex_lesseq`: the arrays are in dictionary order."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from bobpy.model.domain import Domain
from bobpy.model.globals._definition import Global, Ints

if TYPE_CHECKING:
    from bobpy.model.builder import Builder


def holds_on_tie(left: Ints, right: Ints, strict: bool) -> bool:
    """Whether the arrays are in order when the shorter one is a start of the other."""
    return len(left) < len(right) if strict else len(left) <= len(right)


def _decompose(builder: Builder, left: Ints, right: Ints, strict: bool) -> None:
    """From the back: a suffix is in order if `a - b < 0`, or `a - b <= 0` when the rest is in order."""
    rest = builder.constant(int(holds_on_tie(left, right, strict)))
    for a, b in reversed(list(zip(left, right))):
        if a != b:
            rest = builder.test([(1, a), (-1, b), (-1, rest)], "le", -1)
    builder.restrict(rest, Domain.range(1, 1))


DEFINED = [
    Global("lex_less", "II", lambda left, right: list(left) < list(right), partial(_decompose, strict=True)),
    Global(
        "lex_lesseq", "II", lambda left, right: list(left) <= list(right), partial(_decompose, strict=False)
    ),
]
