"""A model's output specification (.ozn), which says how its own variables follow from FlatZinc's outputs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

_MARK = '["bobpy: values"]++'
#: An output item for all that `minizinc --output-mode json` prints. It is found again by its mark.
VALUES_ITEM = f"output {_MARK} outputJSON();\n"

_STRING = r'"(?:[^"\\]|\\.)*+"'
_NAME = r"'[^']*+'|[A-Za-z_]\w*+"
_PUNCTUATION = re.compile(rf"{_STRING}|'[^']*+'|[][(){{}};]")
_WORDS = re.compile(rf"{_STRING}|({_NAME})")
_FUNCTION = re.compile(rf"(?:function [^:]*+:|predicate|test)\s*({_NAME})")
_DECLARATION = re.compile(rf"[^:]*+:\s*({_NAME})[^=]*+(?:=\s*(.*))?", re.DOTALL)
_ENTRY = re.compile(rf' : ",\s*({_NAME})\(({_NAME})[,)]')
#: MiniZinc 2.6 writes these for optional variables, and cannot evaluate them.
_COMPARISON = re.compile(r"(?m)= (?:int|float)_(ne|eq)\(([\w.-]+),([\w.-]+)\);$")


def repaired(text: str) -> str:
    return _COMPARISON.sub(lambda call: f"= {call[2]} {'!=' if call[1] == 'ne' else '=='} {call[3]};", text)


@dataclass
class Specification:
    """The parsed declarations of an .ozn file."""

    #: All but the output item.
    declarations: str
    #: The model's own output item, if it has one, and the one for JSON.
    own_item: str | None
    values_item: str
    #: The right-hand side of each declaration, or the text of a function. FlatZinc's outputs have none.
    definitions: dict[str, str]
    #: The model's variables, each with the function that shows it. That of an enum starts with "_toString_".
    shown_by: dict[str, str]

    @staticmethod
    def of(text: str) -> "Specification | None":
        """None if `VALUES_ITEM` cannot be found in it."""
        items, definitions = [item[:-1].strip() for item in _pieces(text, ";")], dict[str, str]()
        output = next((item for item in items if item.startswith("output") and _MARK in item), "")
        before, _, rest = output.partition(_MARK)
        if not (values := next(_pieces(rest, ")]"), "")):
            return None
        after = rest.removeprefix(values)
        items.remove(output)
        for item in items:
            if function := _FUNCTION.match(item):
                definitions[_bare(function[1])] = f"{definitions.get(_bare(function[1]), '')} {item}"
            elif (declared := _DECLARATION.match(item)) and declared[2]:
                definitions[_bare(declared[1])] = declared[2]
        own = f"{before}[]{after}" if f"{before}{after}".strip() != "output" else None
        shown_by = {_bare(name): function for function, name in _ENTRY.findall(values)}
        return Specification(
            "".join(f"{item};\n" for item in items), own, f"output {values}", definitions, shown_by
        )

    def model(self, item: str) -> str:
        return f"{item};\n{self.declarations}"

    def own_model(self) -> str | None:
        return self.own_item and self.model(self.own_item)

    def needed_by(self, expression: str) -> set[str]:
        """The names in it, in their definitions, and so on."""
        names, waiting = set[str](), [expression]
        while waiting:
            new = set(map(_bare, _WORDS.findall(waiting.pop()))) - names
            names |= new
            waiting += [self.definitions[name] for name in new if name in self.definitions]
        return names


def _bare(name: str) -> str:
    return name.strip("'")


def _pieces(text: str, ends: str) -> Iterator[str]:
    """Each runs to one of these characters that leaves no bracket open."""
    start = depth = 0
    for mark in _PUNCTUATION.finditer(text):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if mark[0] in ends and not depth:
            yield text[start : mark.end()]
            start = mark.end()
