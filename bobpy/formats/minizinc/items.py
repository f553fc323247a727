"""Finds a MiniZinc model's constraint items in its text, with their names and their outer loops.

MiniZinc folds constraints into domains, merges variables that are equal and drops what it has seen before,
even with `-g`. So the only exact way to leave a constraint out is to flatten a copy of the model without it.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

_TOKEN = re.compile(r"\s++|%[^\n]*+|/\*[\s\S]*?(?:\*/|\Z)|('[^'\n]*+'|\w++|::|\S)")
_IN_STRING = re.compile(r'\\\(|\\.|"')
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Token(NamedTuple):
    """A word or a sign, a whole string, or a bracket with all that it encloses."""

    text: str
    start: int
    end: int
    inner: Sequence["Token"] = ()


class Item(NamedTuple):
    """One `constraint` item. Places are offsets in the file's text."""

    start: int
    end: int
    name: str | None
    #: Where its expression starts.
    expression: int
    #: The variables of the `forall`s around the whole of it, and what is inside those.
    loop: Sequence[str]
    body: tuple[int, int]


def constraint_items(text: str) -> Iterator[Item]:
    """The text must be one that MiniZinc accepts."""
    return (_item(tokens, end) for tokens, end in _items(text) if tokens[0].text == "constraint")


def callables(text: str) -> Iterator[tuple[str, str]]:
    """The name of each predicate and function, and its definition."""
    for tokens, end in _items(text):
        if tokens[0].text in ("predicate", "function"):
            name = next((before.text for before, token in pairwise(tokens) if token.text == "("), "")
            yield name, text[tokens[0].start : end]


def _items(text: str) -> Iterator[tuple[list[Token], int]]:
    """The tokens of each, and its end."""
    tokens, first = _tokens(text, 0, "")[0], 0
    for at, token in enumerate([*tokens, Token(";", len(text), len(text))]):
        if token.text == ";":
            if at > first + 1:
                yield tokens[first:at], token.end
            first = at + 1


def _item(tokens: Sequence[Token], end: int) -> Item:
    body, name, loop = tokens[1:], None, list[str]()
    if body[0].text == "::":
        name, body = body[1].text[1:-1], body[2:]
    expression = body[0].start
    while True:
        plain = body
        while len(plain) > 2 and plain[-2].text == "::":  # An annotation of the whole expression.
            name, plain = name or (plain[-1].text[1:-1] if plain[-1].text[0] == '"' else None), plain[:-2]
        shape = [token.text for token in plain]
        if shape == ["("] and plain[0].inner:
            body = plain[0].inner
        elif shape == ["forall", "(", "("]:
            loop, body = loop + _generated(plain[1].inner), plain[2].inner
        elif shape == ["forall", "("] and (parts := _comprehension(plain[1].inner)):
            loop, body = loop + _generated(parts[1]), parts[0]
        else:
            return Item(tokens[0].start, end, name, expression, loop, (body[0].start, body[-1].end))


def _comprehension(argument: Sequence[Token]) -> tuple[Sequence[Token], Sequence[Token]] | None:
    """The expression and the generators of `[expression | generators]`."""
    inner = argument[0].inner if [token.text for token in argument] == ["["] else ()
    bars = [at for at, token in enumerate(inner) if token.text == "|"]
    return (inner[: bars[0]], inner[bars[0] + 1 :]) if len(bars) == 1 and bars[0] else None


def _generated(generators: Sequence[Token]) -> list[str]:
    """The names before each `in`, as in `i, j in S where i < j, k in T`."""
    names: list[str] = []
    for at, token in enumerate(generators[:-1]):
        is_first = at == 0 or generators[at - 1].text == ","
        if (
            is_first
            and generators[at + 1].text in (",", "in")
            and token.text != "_"
            and token.text not in _CLOSERS
        ):
            names.append(token.text)
    return names


def _tokens(text: str, at: int, closer: str) -> tuple[list[Token], int]:
    """Up to the closer, and the place after it."""
    tokens: list[Token] = []
    while (found := _TOKEN.match(text, at)) and found[1] != closer:
        start, at = found.span()
        if found[1] in _CLOSERS:
            inner, at = _tokens(text, at, _CLOSERS[found[1]])
            tokens.append(Token(found[1], start, at, inner))
        elif found[1]:
            at = _string_end(text, at) if found[1] == '"' else at
            tokens.append(Token(text[start:at], start, at))
    return tokens, found.end() if found else at


def _string_end(text: str, at: int) -> int:
    while (found := _IN_STRING.search(text, at)) and found[0] != '"':
        at = _tokens(text, found.end(), ")")[1] if found[0] == "\\(" else found.end()
    return found.end() if found else len(text)
