"""Cuts FlatZinc text into items, and an item into expressions."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.decimals import Written
from bobpy.formats.flatzinc.float_constraints import FloatRange
from bobpy.formats.text import NESTING_LIMIT
from bobpy.model.domain import Domain
from bobpy.model.problem import Annotation

#: Integers in a file must fit in 64 bits.
INTEGER_LIMIT = 1 << 63

_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_COMMENT = r"%[^\n]*+|/\*[\s\S]*?\*/"
_ITEM = re.compile(rf'(?:\s++|{_COMMENT})*+((?:[^;"%/]++|{_STRING}|{_COMMENT})*+)(;?)')
# An array of plain words is a single token: most of a large file is such arrays, and str.split is fast.
_TOKEN = re.compile(
    r"[A-Za-z_]\w*+|[(),=]|::|\[[\w,\s-]*+\]|\.\.|[-+]?0[xo]\w++|[-+]?\d++(?:\.\d++)?(?:[eE][-+]?\d++)?"
    rf"|{_STRING}|{_COMMENT}|\S",
    re.ASCII,
)
END = ";"


def items(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each item's line and its tokens, which end with END."""
    position, line = 0, 1
    while match := _ITEM.match(text, position):
        start, position, previous = match.start(1), match.end(), position
        line += text.count("\n", previous, start)
        body, closed = match.groups()
        if not closed:
            if position < len(text):
                line += body.count("\n")
                raise InputError(f"unexpected or unclosed '{text[position]}'", line=line)
            if body:
                raise InputError("the last item does not end with ';'; is the file cut short?", line=line)
            return
        tokens = _TOKEN.findall(body)
        if "%" in body or "/*" in body:
            tokens = [token for token in tokens if not token.startswith(("%", "/*"))]
        tokens.append(END)
        yield line, tokens
        line += body.count("\n")


def integer(token: str) -> int:
    try:
        value = int(token, 0) if "x" in token or "o" in token else int(token)
    except ValueError:
        raise InputError(f"'{token[:40]}' is not an integer") from None
    if not -INTEGER_LIMIT <= value < INTEGER_LIMIT:
        raise InputError(f"{token[:40]} does not fit in 64 bits")
    return value


class Cursor:
    """Reads expressions from one item. Names are replaced by what `symbols` holds for them.

    An expression is an int, bool, float, str, `Domain`, `Annotation`, a symbol's value or a list of those.
    An undeclared name is an annotation without arguments.
    """

    __slots__ = ("at", "symbols", "tokens")

    def __init__(self, tokens: list[str], symbols: dict[str, Any]) -> None:
        self.tokens, self.symbols, self.at = tokens, symbols, 0

    def take(self, token: str) -> bool:
        if self.tokens[self.at] != token:
            return False
        self.at += 1
        return True

    def expect(self, token: str) -> None:
        if self.tokens[self.at] != token:
            raise self.unexpected(f"'{token}'")
        self.at += 1

    def unexpected(self, wanted: str) -> InputError:
        return InputError(f"expected {wanted}, found '{self.tokens[self.at][:40]}'")

    def name(self) -> str:
        token = self.tokens[self.at]
        if not token.isidentifier():
            raise self.unexpected("a name")
        self.at += 1
        return token

    def annotations(self) -> list[Annotation]:
        found = []
        while self.tokens[self.at] == "::":
            self.at += 1
            if self.tokens[self.at].startswith('"'):
                self.at += 1
                continue
            name = self.name()
            found.append(Annotation(name, tuple(self.sequence(")", 1)) if self.take("(") else ()))
        return found

    def sequence(self, closer: str, depth: int = 0) -> list[Any]:
        """The expressions up to `closer`, whose opener has been read."""
        if depth > NESTING_LIMIT:
            raise InputError(f"nested more than {NESTING_LIMIT} deep")
        values, tokens = [], self.tokens
        while tokens[self.at] != closer:
            values.append(self.expression(depth))
            if tokens[self.at] == ",":
                self.at += 1
            elif tokens[self.at] != closer:
                raise self.unexpected(f"',' or '{closer}'")
        self.at += 1
        return values

    def expression(self, depth: int = 0) -> Any:
        token = self.tokens[self.at]
        first = token[0]
        if first.isalpha() or first == "_":
            self.at += 1
            following = self.tokens[self.at]
            if following == "(":
                self.at += 1
                return Annotation(token, tuple(self.sequence(")", depth + 1)))
            value = self._word(token)
            return self._subscript(token, value, depth) if following[0] == "[" else value
        if first == "[":
            self.at += 1
            return self.sequence("]", depth + 1) if token == "[" else self._plain_array(token)
        if first == "{":
            self.at += 1
            return _set_of(self.sequence("}", depth + 1))
        if first == '"':
            self.at += 1
            return token[1:-1]
        low = self._number()
        if not self.take(".."):
            return low
        high = self._number()
        return (
            Domain.range(low, high)
            if isinstance(low, int) and isinstance(high, int)
            else FloatRange.of(low, high)
        )

    def _number(self) -> int | float:
        token = self.tokens[self.at]
        if not token[:2].lstrip("+-")[:1].isdigit():
            raise self.unexpected("a value")
        self.at += 1
        if token.isdigit() or "x" in token or "o" in token or token[1:].isdigit():
            return integer(token)
        return Written.of(token)

    def _word(self, word: str) -> Any:
        value = self.symbols.get(word)
        if value is not None:
            return value
        if word.isidentifier():
            return Annotation(word)
        if not word:
            raise InputError("an array has two commas in a row")
        return Written.of(word) if re.fullmatch(r"-?\d+[eE]-?\d+", word, re.ASCII) else integer(word)

    def _plain_array(self, token: str) -> list[Any]:
        words = token[1:-1].split(",")
        if not words[-1].strip():
            words.pop()
        quick: Callable[[str], Any] = self.symbols.__getitem__
        try:
            return list(map(quick, words))
        except KeyError:
            values = [self._word(word.strip()) for word in words]
        # Numbers are remembered like names, so that the next array of them takes the quick way.
        self.symbols.update(pair for pair in zip(words, values) if type(pair[1]) is int)
        return values

    def _subscript(self, name: str, array: Any, depth: int) -> Any:
        index = self.expression(depth + 1)
        if not isinstance(array, list):
            raise InputError(f"'{name}' is not a declared array")
        if len(index) != 1 or type(index[0]) is not int or not 1 <= index[0] <= len(array):
            raise InputError(f"an index of '{name}' must be an integer in 1..{len(array)}")
        return array[index[0] - 1]


def _set_of(members: list[Any]) -> Domain | float:
    """A set literal. One of floats is returned as a float, which the caller refuses as such."""
    if any(isinstance(member, float) for member in members):
        return 0.0
    if any(type(member) is not int for member in members):
        raise InputError("a set can only hold integers")
    return Domain.of(members)
