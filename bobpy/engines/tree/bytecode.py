"""What a function's compiled code does, and which names it reads and changes.

The source would not serve: a notebook or `python -c` may have none, and a file may have changed since it ran.
"""

import dis
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from types import CodeType
from typing import Any

#: These only mark lines, or widen the next instruction's argument.
_FILLERS = {"NOP", "EXTENDED_ARG"}
_ATTRIBUTE_LOADS = {"LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM"}
_GLOBAL_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"}
_CHANGING_METHODS = {"add", "append", "clear", "extend", "pop", "popitem", "seed", "setdefault", "update"}
_CONSTRUCTORS = {"__init__", "__new__", "__post_init__"}
#: The flags for *args, **kwargs and generators. The others say where the function was written.
_FLAGS = 0x2C


@dataclass
class Uses:
    """How some code uses names.

    A name's number is how many levels of its value are only ever indexed: 2 for `cost[a][b]`, and 0 if the
    code iterates over it or passes it on. At those levels the order of a dict makes no difference.
    """

    variables: dict[str, int] = field(default_factory=dict)
    attributes: dict[str, int] = field(default_factory=dict)
    globals: set[str] = field(default_factory=set)
    #: Variables and attributes that it assigns to or adds to, as it would with a cache or a counter.
    changed: set[str] = field(default_factory=set)
    strings: set[str] = field(default_factory=set)
    #: Each as a module's name, the names taken from it, and the number of dots before it.
    imports: list[tuple[str, Any, int]] = field(default_factory=list)
    #: It has a class pattern, which reads attributes without naming them.
    matches: bool = False


def steps_of(code: CodeType) -> tuple[Any, ...]:
    """The code less its comments, docstring, lines, file, own name and the names of its local variables."""
    bytecode: Any = dis.Bytecode(code)
    instructions = list(bytecode)
    kept_before = accumulate((step.opname not in _FILLERS for step in instructions), initial=0)
    place = dict(zip([*(step.offset for step in instructions), len(code.co_code)], kept_before))
    steps: list[Any] = []
    for step in instructions:
        if step.opcode in dis.hasjrel or step.opcode in dis.hasjabs:
            steps += step.opname, place[step.argval]
        elif step.opcode in dis.hasconst:
            steps += step.opname, code.co_consts[step.arg]
        elif step.opcode in dis.hasname or step.opcode in dis.hasfree:
            steps += step.opname, step.argrepr
        elif step.opname not in _FILLERS:
            steps += step.opname, step.arg
    handlers = [(place[e.start], place[e.end], place[e.target]) for e in bytecode.exception_entries]
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return parameters, code.co_argcount, code.co_flags & _FLAGS, steps, handlers


def uses_of(code: CodeType) -> Uses:
    """Those of the functions and comprehensions inside it count too."""
    uses = Uses()
    for inner in _nested(code):
        _add_uses(inner, uses)
    return uses


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _add_uses(code: CodeType, uses: Uses) -> None:
    steps = [step for step in dis.get_instructions(code) if step.opname not in _FILLERS]
    # `cost`, `cost[a]` and `cost[a][b]` start at one place in the source, and are computed in that order.
    by_start: defaultdict[object, list[int]] = defaultdict(list)
    for at, step in enumerate(steps):
        where = step.positions
        by_start[(where.lineno, where.col_offset) if where and where.col_offset is not None else at].append(
            at
        )
    for chain in by_start.values():
        for link, at in enumerate(chain):
            step = steps[at]
            if step.opname in _ATTRIBUTE_LOADS or _loads_variable(step):
                levels = uses.attributes if step.opname in _ATTRIBUTE_LOADS else uses.variables
                is_single = isinstance(step.argval, str)
                for name in [step.argval] if is_single else step.argval:
                    depth = _indexed_levels(steps, chain[link:]) if is_single else 0
                    levels[name] = min(levels.get(name, depth), depth)
                    if _is_changed([steps[later] for later in chain[link + 1 :]]):
                        uses.changed.add(name)
    for at, step in enumerate(steps):
        if step.opname in _GLOBAL_LOADS:
            uses.globals.add(step.argval)
        elif _assigns_outside(step, code):
            uses.changed.add(step.argval)
        elif step.opname == "IMPORT_NAME":
            uses.imports.append((step.argval, steps[at - 1].argval, steps[at - 2].argval))
            uses.attributes.update(dict.fromkeys(step.argval.split(".")[1:], 0))
        elif step.opname == "LOAD_CONST" and isinstance(step.argval, str):
            uses.strings.add(step.argval)
        uses.matches |= step.opname == "MATCH_CLASS"


def _assigns_outside(step: dis.Instruction, code: CodeType) -> bool:
    if step.opname == "STORE_ATTR":
        return code.co_name not in _CONSTRUCTORS
    return step.opname == "STORE_GLOBAL" or (step.opname == "STORE_DEREF" and step.argval in code.co_freevars)


def _loads_variable(step: dis.Instruction) -> bool:
    return step.opname in _GLOBAL_LOADS or "LOAD_FAST" in step.opname or step.opname.endswith("DEREF")


def _indexed_levels(steps: Sequence[dis.Instruction], chain: Sequence[int]) -> int:
    """`chain` has the places of a load, and of the expressions that start with it."""
    levels, last, in_get = 0, chain[0], False
    for at in chain[1:]:
        step = steps[at]
        if in_get:
            if step.opname not in ("PRECALL", "CALL"):
                return levels
            in_get = step.opname == "PRECALL"
        elif step.opname == "BINARY_SUBSCR" or (step.opname, step.argrepr) == ("BINARY_OP", "[]"):
            if steps[at - 1].opname == "BUILD_SLICE" or isinstance(steps[at - 1].argval, slice):
                return levels
            levels += 1
        elif step.opname in _ATTRIBUTE_LOADS and step.argval == "get":
            levels, in_get = levels + 1, True
        else:
            return levels + (step.opname == "STORE_SUBSCR")
        last = at
    return levels + (last + 1 < len(steps) and steps[last + 1].opname == "CONTAINS_OP")


def _is_changed(enclosing: Sequence[dis.Instruction]) -> bool:
    for step in enclosing:
        if step.opname in ("STORE_SUBSCR", "DELETE_SUBSCR"):
            return True
        if step.opname in _ATTRIBUTE_LOADS or _loads_variable(step):
            return step.argval in _CHANGING_METHODS
    return False
