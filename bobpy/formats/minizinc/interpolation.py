r"""Makes `"\(x)"` print the name of an enum's member.

MiniZinc reads it as `format(x)`, which means `show(x)`. But in an .ozn file, where enums are integers, 2.6
keeps the names only for `show`. So the copy of a model that it flattens says `"\(show(x),true)"` instead.
"""

import re
from dataclasses import dataclass

#: What the rewritten strings call. The `format` of one argument would put the text in quotes.
VERBATIM_FORMAT = "function string: format(string: bobpy_text, bool: bobpy_verbatim) = bobpy_text;\n"

_IN_CODE = re.compile(r"""%[^\n]*+|/\*[\s\S]*?(?:\*/|\Z)|'[^'\n]*+'|[][(){},"]""")
_IN_STRING = re.compile(r'(?:[^"\\\n]|\\[^(])*+(?:"|(\\\())?')


@dataclass
class _Interpolation:
    start: int
    open_brackets: int = 0
    #: With a width, as in `\(4, x)`, MiniZinc keeps the names itself.
    has_width: bool = False


def with_explicit_show(model: str) -> str:
    """Every line keeps its number, for MiniZinc's messages."""
    insertions: list[tuple[int, str]] = []
    nested, at = list[_Interpolation](), 0
    while token := _IN_CODE.search(model, at):
        mark, at = token[0], token.end()
        if mark == ")" and nested and not nested[-1].open_brackets:
            if not (closed := nested.pop()).has_width:
                insertions += (closed.start, "show("), (token.start(), "),true")
        elif mark != '"':
            if nested:
                nested[-1].open_brackets += (mark in "([{") - (mark in ")]}")
                nested[-1].has_width |= mark == "," and not nested[-1].open_brackets
            continue
        string = _IN_STRING.match(model, at)
        assert string is not None
        at = string.end()
        if string[1]:
            nested.append(_Interpolation(at))
    pieces, at = list[str](), 0
    for place, text in sorted(insertions):
        pieces += model[at:place], text
        at = place
    return "".join([*pieces, model[at:]])
