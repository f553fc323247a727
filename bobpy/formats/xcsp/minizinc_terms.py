"""Writes an instance's names, lists and expressions in MiniZinc."""

import re
from collections.abc import Iterator, Sequence

from bobpy.formats.xcsp.instance import XcspInstance
from bobpy.formats.xcsp.ranges import domain_of
from bobpy.formats.xcsp.terms import Call, Symbol, Term, Var, is_test
from bobpy.model.domain import Domain

#: MiniZinc's keywords, and the names that its standard library declares.
_RESERVED = re.compile(
    """ann|annotation|any|array|bool|case|constraint|default|diff|div|else|elseif|endif|enum|false|float
    |function|if|in|include|infinity|int|intersect|let|list|maximize|minimize|mod|not|of|op|opt|output|par
    |predicate|record|satisfy|set|solve|string|subset|superset|symdiff|test|then|true|tuple|type|union|var
    |variant_record|where|xor|add_to_output|annotated_expression|anti_first_fail|array_check_form|bounds
    |cache_result|complete|debug_mode|dom_w_deg|domain|domain_change_constraint|empty_annotation|first_fail
    |impact|input_order|is_defined_var|is_reverse_map|largest|max_regret|maybe_partial|most_constrained
    |no_cse|no_output|occurrence|output_only|output_var|restart_none|smallest|var_is_introduced
    |(bounds|domain|value)_propagation|(ctx_|indomain|mzn_|outdomain|promise_|X_INTRODUCED_).*""",
    re.VERBOSE,
)
#: An operator's sign and how tightly it binds.
_INFIX = {
    **{"iff": ("<->", 1), "imp": ("->", 2), "or": ("\\/", 3), "xor": ("xor", 3), "and": ("/\\", 4)},
    **{"eq": ("=", 5), "ne": ("!=", 5), "lt": ("<", 5), "le": ("<=", 5), "gt": (">", 5), "ge": (">=", 5)},
    **{"add": ("+", 7), "sub": ("-", 7), "mul": ("*", 8), "div": ("div", 8), "mod": ("mod", 8)},
}
_SUM, _ATOM = 7, 10
#: The function for an operator with many arguments. MiniZinc recurses along a chain of infix signs.
_FOLDS = {"add": "sum", "mul": "product", "and": "forall", "or": "exists", "xor": "xorall"}
#: The library files of a function. In MiniZinc 2.6, arg_min.mzn uses arg_max.mzn without including it.
_LIBRARY = {
    "count": ["count_fn"],
    "nvalue": ["nvalue_fn"],
    "arg_max": ["arg_max"],
    "arg_min": ["arg_min", "arg_max"],
}
_LONG_CHAIN = 8
_SHORTEST_RUN = 4


class Notation:
    """The MiniZinc spelling of one instance's terms."""

    def __init__(self, instance: XcspInstance) -> None:
        self.instance = instance
        #: The library files that the text written so far needs.
        self.includes: set[str] = set()
        self._taken = {*instance.declarations, *instance.symbols}
        self.names = {name: self._legal(name) for name in [*instance.declarations, *instance.symbols]}
        self._symbols = [self.names[symbol] for symbol in instance.symbols]
        self.counter = self.fresh("i")

    def fresh(self, stem: str) -> str:
        while stem in self._taken:
            stem += "_"
        self._taken.add(stem)
        return stem

    def test(self, term: Term) -> str:
        return self._written(term)[0]

    def number(self, term: Term, binding: int = 0) -> str:
        return f"bool2int({self.test(term)})" if is_test(term) else self._operand(term, binding)

    def array(self, terms: Sequence[Term]) -> str:
        """A list indexed from 1, in which a run of an array's cells is a comprehension."""
        if terms and isinstance(terms[0], Var) and terms[0].indices:
            cells = self.instance.declarations[terms[0].name].cells
            if len(terms) == len(cells) and list(terms) == cells:
                return f"array1d({self.names[terms[0].name]})"
        parts: list[list[str] | str] = []
        for run, axis in _runs(terms):
            if isinstance(run[0], Var) and len(run) >= _SHORTEST_RUN:
                start, cell = run[0].indices[axis], self._cell(run[0], axis)
                parts.append(f"[{cell} | {self.counter} in {start}..{start + len(run) - 1}]")
            elif parts and isinstance(parts[-1], list):
                parts[-1] += map(self.number, run)
            else:
                parts.append(list(map(self.number, run)))
        if not parts or len(parts) > _LONG_CHAIN:
            return listed(map(self.number, terms))
        return " ++ ".join(part if isinstance(part, str) else listed(part) for part in parts)

    def _legal(self, name: str) -> str:
        legal = re.sub(r"\W", "_", name, flags=re.ASCII)
        if _RESERVED.fullmatch(legal) or not legal[0].isalpha():
            legal = f"v_{legal}"
        return name if legal == name else self.fresh(legal)

    def _cell(self, variable: Var, running: int | None = None) -> str:
        indices = (self.counter if axis == running else str(at) for axis, at in enumerate(variable.indices))
        return self.names[variable.name] + (f"[{','.join(indices)}]" if variable.indices else "")

    def _operand(self, term: Term, binding: int) -> str:
        text, own = self._written(term)
        return text if own >= binding else f"({text})"

    def _written(self, term: Term) -> tuple[str, int]:
        """The text, and how tightly it holds together."""
        if isinstance(term, Var):
            return self._cell(term), _ATOM
        if isinstance(term, int):
            return self._symbols[term] if isinstance(term, Symbol) else str(term), _SUM if term < 0 else _ATOM
        op, args = term.op, term.args
        logical = op in ("and", "or", "xor", "iff", "imp")
        if op in _FOLDS and len(args) > _LONG_CHAIN:
            return f"{_FOLDS[op]}({listed(map(self.test, args)) if logical else self.array(args)})", _ATOM
        if op in _INFIX and args:
            sign, binding = _INFIX[op]
            write = self._operand if logical else self.number
            operands = [
                write(args[0], binding + (binding < _SUM)),
                *(write(arg, binding + 1) for arg in args[1:]),
            ]
            return f" {sign} ".join(operands), binding
        return self._special(term)

    def _special(self, term: Call) -> tuple[str, int]:
        op, args = term.op, term.args
        self.includes.update(_LIBRARY.get(op, ()))
        match op:
            case "and" | "or":
                return str(op == "and").lower(), _ATOM
            case "not":
                return f"not {self._operand(args[0], _ATOM)}", 5
            case "neg":
                return f"-{self.number(args[0], _ATOM)}", _SUM
            case "in":
                return f"{self.number(args[0], _SUM)} in {as_set(term.members)}", 5
            case "notin" if isinstance(args[0], Call):  # "not" would turn an undefined value into a pass.
                return f"{self.number(args[0], _SUM)} in {as_set(domain_of(args[0]) - term.members)}", 5
            case "notin":
                return f"not ({self.number(args[0], _SUM)} in {as_set(term.members)})", 5
            case "if":
                branches = f"then {self.number(args[1])} else {self.number(args[2])}"
                return f"if {self.test(args[0])} {branches} endif", _ATOM
            case "element":
                return f"({self.array(args[1:])})[{self.number(args[0], _SUM)} + 1]", _ATOM
            case "count":
                return f"count({self.array(args[1:])}, {self.number(args[0])})", _ATOM
            case "arg_min" | "arg_max":
                return f"{op}({self.array(args)}) - 1", _SUM
            case "abs" | "pow":
                return f"{op}({', '.join(map(self.number, args))})", _ATOM
            case _:
                return f"{op}({self.array(args)})", _ATOM


def listed(entries: Iterator[str] | Sequence[str]) -> str:
    return f"[{', '.join(entries)}]"


def as_set(domain: Domain) -> str:
    if len(domain.spans) == 1:
        return f"{domain.min}..{domain.max}"
    if domain.size <= _SHORTEST_RUN * len(domain.spans):
        return f"{{{', '.join(map(str, domain))}}}"
    return f"array_union({listed(f'{low}..{high}' for low, high in domain.spans)})"


def _runs(terms: Sequence[Term]) -> Iterator[tuple[Sequence[Term], int]]:
    """Cut a list into runs of neighbouring cells along one axis of an array."""
    start = 0
    while start < len(terms):
        end = start + 1
        axis = _step(terms[start], terms[end]) if end < len(terms) else None
        while axis is not None and end < len(terms) and _step(terms[end - 1], terms[end]) == axis:
            end += 1
        if end - start < _SHORTEST_RUN:
            end = start + 1
        yield terms[start:end], axis or 0
        start = end


def _step(before: Term, after: Term) -> int | None:
    if not isinstance(before, Var) or not isinstance(after, Var) or before.name != after.name:
        return None
    moves = [b - a for a, b in zip(before.indices, after.indices)]
    return moves.index(1) if 1 in moves and sum(map(abs, moves)) == 1 else None
