"""The notation inside XCSP's elements: words, calls, tuples and sets."""

from __future__ import annotations

import re
from typing import NamedTuple

from bobpy.errors import InputError
from bobpy.formats.text import NESTING_LIMIT
from bobpy.formats.xcsp.document import excerpt
from bobpy.formats.xcsp.ranges import checked
from bobpy.model.domain import Domain

INTEGER = re.compile(r"[-+]?[0-9]+")
_TOKEN = re.compile(r"[^\s(){},]+(?:\s*\()?|[(){}]")
#: Long chains of these are common in XCSP 2.1, where they take two arguments. They are read as one call.
_ASSOCIATIVE = frozenset({"add", "mul", "min", "max", "and", "or"})


class Group(NamedTuple):
    """`head` is a function's name, or "" for a tuple. Braces are the function "set"."""

    head: str
    items: list[Item]


Item = str | Group


def parse_items(text: str) -> list[Item]:
    current = Group("", [])
    outer: list[tuple[Group, str, int]] = []
    depth = 0
    for token in _TOKEN.findall(text):
        if token[-1] in "({":
            outer.append((current, ")" if token[-1] == "(" else "}", depth))
            head = "set" if token == "{" else token[:-1].rstrip()
            if head != current.head or head not in _ASSOCIATIVE:
                current.items.append(inner := Group(head, []))
                current, depth = inner, depth + 1
            if depth > NESTING_LIMIT:
                raise InputError(f"an expression is nested more than {NESTING_LIMIT} deep")
        elif token in ")}":
            if not outer or outer[-1][1] != token:
                raise InputError(f"unmatched '{token}' in {excerpt(text)}")
            current, _, depth = outer.pop()
        else:
            current.items.append(token)
    if outer:
        raise InputError(f"missing '{outer[-1][1]}' in {excerpt(text)}")
    return current.items


def integer(word: str) -> int:
    if not INTEGER.fullmatch(word):
        raise InputError(f"expected an integer, found {excerpt(word)}")
    if len(word) > 20:
        raise InputError(f"the integer {excerpt(word)} is too large")
    return checked(int(word))


def span(word: str) -> tuple[int, int]:
    """An integer, or a range such as 1..9."""
    low, dots, high = word.partition("..")
    return integer(low), integer(high if dots else low)


def parse_domain(text: str) -> Domain:
    return Domain.covering(map(span, text.split()))
