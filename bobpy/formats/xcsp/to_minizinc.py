"""Writes an `XcspInstance` as a MiniZinc model with the same solutions, names and global constraints."""

import os
import textwrap
from collections.abc import Iterator, Sequence

from bobpy.errors import InputError
from bobpy.formats.xcsp.instance import TOO_DEEP, Declaration, XcspInstance
from bobpy.formats.xcsp.minizinc_terms import Notation, as_set, listed
from bobpy.formats.xcsp.ranges import union
from bobpy.formats.xcsp.terms import Call, GlobalCall, Term, signature_of
from bobpy.model.domain import Domain

_WIDTH = 110
#: Where MiniZinc's name differs from ours.
_PREDICATES = {
    "all_different_except_0": "alldifferent_except_0",
    "global_cardinality_low_up": "global_cardinality",
}


def to_minizinc(instance: XcspInstance) -> str:
    writer = _Writer(instance)
    sections = [
        [f"int: {writer.write.names[symbol]} = {int(code)};" for symbol, code in instance.symbols.items()],
        [line for declaration in instance.declarations.values() for line in writer.declaration(declaration)],
        list(writer.constraints()),
        [writer.solve(), *writer.output()],
    ]
    sections[:0] = [
        [_comment(f"Converted from {os.path.basename(instance.source)} by bobpy.")],
        [f'include "{name}.mzn";' for name in sorted(writer.write.includes)],
    ]
    sections.insert(-2, writer.tables)
    return "\n\n".join("\n".join(section).strip("\n") for section in sections if section) + "\n"


class _Writer:
    def __init__(self, instance: XcspInstance) -> None:
        self.instance, self.write = instance, Notation(instance)
        #: Declarations of the tables of numbers, each once however many constraints use it.
        self.tables: list[str] = []
        self._table_names: dict[tuple[int, int], str] = {}

    def declaration(self, declaration: Declaration) -> Iterator[str]:
        name = self.write.names[declaration.name]
        domains = [cell.domain if cell else Domain.range(0, 0) for cell in declaration.cells]
        common = union(domains)
        if len(set(domains)) > 1:
            common = Domain.range(common.min, common.max)
        if declaration.note:
            yield _comment(declaration.note)
        array = f"array[{', '.join(f'0..{length - 1}' for length in declaration.shape)}] of "
        yield _wrapped(f"{array if declaration.shape else ''}var {as_set(common)}: {name};")
        for cell in declaration.cells:
            if cell and cell.domain != common:
                yield _wrapped(f"constraint {self.write.number(cell)} in {as_set(cell.domain)};")
        unused = [str(place) for place, cell in enumerate(declaration.cells, 1) if not cell]
        if unused:
            counter = self.write.counter
            yield "% The cells that have no domain."
            yield _wrapped(
                f"constraint forall({counter} in {listed(unused)})(array1d({name})[{counter}] = 0);"
            )

    def constraints(self) -> Iterator[str]:
        for rule, line, notes in self.instance.statements:
            if notes:
                yield "\n" + "\n".join(map(_comment, notes))
            try:
                text = self.write.test(rule) if isinstance(rule, Call) else self._global(rule)
            except InputError as error:
                raise InputError(error.cause, self.instance.source, line) from None
            except RecursionError:
                raise InputError(TOO_DEEP, self.instance.source, line) from None
            yield _wrapped(f"constraint {text};")

    def solve(self) -> str:
        instance = self.instance
        decisions = self.write.array(instance.decisions)
        search = f":: int_search({decisions}, first_fail, indomain_min) " if instance.decisions else ""
        objective = "" if instance.goal == "satisfy" else f" {self.write.number(instance.objective)}"
        return _wrapped(f"solve {search}{instance.goal}{objective};")

    def output(self) -> Iterator[str]:
        """MiniZinc's own output serves unless there are symbols to spell out or names to put back."""
        declarations, names = self.instance.declarations.values(), self.write.names
        if not any(d.symbolic or names[d.name] != d.name for d in declarations):
            return
        symbols, counter = self.write.fresh("symbols"), self.write.counter
        if self.instance.symbols:
            spelled = listed([_string(symbol) for symbol in self.instance.symbols])
            yield _wrapped(f"array[int] of string: {symbols} = {spelled};")
        yield "output ["
        for declaration in declarations:
            name = names[declaration.name]
            if not declaration.symbolic:
                value = f"show({name})"
            elif declaration.shape:
                words = f"[{symbols}[fix({counter}) + 1] | {counter} in {name}]"
                value = f'"[", join(", ", {words}), "]"'
            else:
                value = f"{symbols}[fix({name}) + 1]"
            yield f'    {_string(declaration.name + " = ")}, {value}, ";\\n",'
        yield "];"

    def _global(self, rule: GlobalCall) -> str:
        write, args = self.write, rule.args
        if not any(isinstance(arg, list) and arg for arg in args):
            # MiniZinc cannot tell the type of an empty list.
            return "false" if rule.name == "lex_less" else "true"
        predicate = _PREDICATES.get(rule.name, rule.name)
        write.includes.add(predicate)
        match rule.name:
            case "table":
                parts = [write.array(args[0]), self._table("tuples", args[1], len(args[0]))]
            case "regular":
                moves = self._table("moves", args[3], args[2])
                parts = [
                    write.array(args[0]),
                    str(args[1]),
                    str(args[2]),
                    moves,
                    str(args[4]),
                    as_set(args[5]),
                ]
            case "circuit" | "subcircuit":
                parts = [self._from(*args)]
            case "inverse":
                parts = [self._from(*args[:2]), self._from(*args[2:])]
            case "bin_packing_load" | "bin_packing_capa":
                parts = [self._from(args[0], args[3]), write.array(args[1]), write.array(args[2])]
            case _:
                letters = signature_of(rule)
                parts = [
                    write.number(arg) if letter == "i" else write.array(arg)
                    for letter, arg in zip(letters, args)
                ]
        return f"{predicate}({', '.join(parts)})"

    def _from(self, terms: Sequence[Term], first: int) -> str:
        array = self.write.array(terms)
        return array if first == 1 else f"array1d({first}..{first + len(terms) - 1}, {array})"

    def _table(self, stem: str, cells: tuple[int, ...], width: int) -> str:
        key = (id(cells), width)
        if key not in self._table_names:
            name = self._table_names[key] = self.write.fresh(f"{stem}{len(self.tables) + 1}")
            rows = (",".join(map(str, cells[at : at + width])) for at in range(0, len(cells), width))
            self.tables.append(_wrapped(f"array[int, int] of int: {name} = [| {'| '.join(rows)} |];"))
        return self._table_names[key]


def _wrapped(item: str) -> str:
    if len(item) <= _WIDTH:
        return item
    return textwrap.fill(
        item, _WIDTH, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )


def _comment(text: str) -> str:
    return "% " + "".join(
        character if character.isprintable() else " " for character in " ".join(text.split())
    )


def _string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
