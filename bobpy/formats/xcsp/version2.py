"""An XCSP 2.1 file in the abridged notation, which is that of the solver competitions."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.xcsp.constraints.connecting import entry
from bobpy.formats.xcsp.constraints.packing import load_profile
from bobpy.formats.xcsp.constraints.tables import Relation, parse_rows
from bobpy.formats.xcsp.document import Element, excerpt, placed
from bobpy.formats.xcsp.form import XcspCondition, choice
from bobpy.formats.xcsp.instance import Declaration, XcspInstance
from bobpy.formats.xcsp.scope import Scope
from bobpy.formats.xcsp.syntax import Item, integer, parse_domain, parse_items
from bobpy.formats.xcsp.terms import COMPARISONS, GlobalCall, Rule, Term, call, dot, truth

_PARAMETER_TOKEN = re.compile(r"[\[\]{}]|[^\s\[\]{}]+")
#: Attributes that repeat what the content shows.
_COUNTS = {
    "domains": "nbDomains",
    "variables": "nbVariables",
    "relations": "nbRelations",
    "predicates": "nbPredicates",
    "constraints": "nbConstraints",
}


class _Predicate(NamedTuple):
    parameters: list[str]
    body: list[Item]


def read(root: Element, instance: XcspInstance) -> None:
    if presentation := root.optional("presentation"):
        with placed(presentation):
            choice(presentation.get("type", "CSP").upper(), ("CSP",), "the instance type")
        presentation.ignore()
    scope = Scope(instance)
    domains = _named(
        root, "domain", lambda element: (element.get("nbValues"), parse_domain(element.text()))[1]
    )
    root.child("variables")
    for element in _listed(root, "variable"):
        with placed(element):
            name = element.get("name")
            if len(name.split()) != 1:
                raise InputError(f"{excerpt(name)} is not a name")
            instance.reserve(name, ())
            declaration = Declaration(name, (), [], False, element.line, "")
            instance.declare(declaration, [_look_up(element.get("domain"), domains)])
    references = _named(root, "relation", lambda element: _relation(element, scope))
    references |= _named(root, "predicate", _predicate, taken=references)
    for element in _listed(root, "constraint"):
        with placed(element):
            for rule in _constraint(element, references, scope):
                instance.state(rule, element.line)


def _listed(root: Element, tag: str) -> list[Element]:
    section = root.optional(f"{tag}s")
    if section is None:
        return []
    section.get(_COUNTS[section.tag])
    return section.children(tag)


def _named(
    root: Element, tag: str, make: Callable[[Element], Any], taken: Iterable[str] = ()
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for element in _listed(root, tag):
        with placed(element):
            name = element.get("name")
            if name in found or name in taken:
                raise InputError(f"{excerpt(name)} is declared twice")
            found[name] = make(element)
    return found


def _look_up(name: str, known: dict[str, Any]) -> Any:
    if name not in known:
        raise InputError(f"{excerpt(name)} is not declared")
    return known[name]


def _relation(element: Element, scope: Scope) -> Relation:
    semantics = choice(element.get("semantics"), ("supports", "conflicts"), "the semantics")
    rows = parse_rows(filter(None, map(str.split, element.text().split("|"))), scope)
    element.get("nbTuples")
    if rows and (arity := element.get("arity")) and integer(arity) != len(rows[0]):
        raise InputError(f"tuples of {len(rows[0])} values for an arity of {arity}")
    element.get("arity")
    return Relation(rows, semantics == "supports")


def _predicate(element: Element) -> _Predicate:
    words = element.child("parameters").text().split()
    if set(words[::2]) - {"int"} or len(set(words[1::2])) * 2 != len(words):
        raise InputError("expected parameters such as: int X int Y")
    expression = element.child("expression")
    for same_formula in expression.children("infix", "postfix", "math"):
        same_formula.ignore()
    return _Predicate(words[1::2], parse_items(expression.child("functional").text()))


def _constraint(element: Element, references: dict[str, Any], scope: Scope) -> Iterable[Rule]:
    element.get("name"), element.get("arity")
    declarations = scope.instance.declarations
    variables = [_look_up(name, declarations).cells[0] for name in element.get("scope").split()]
    reference = element.get("reference")
    if reference.lower().startswith("global:"):
        name = reference[len("global:") :]
        if name.lower() not in _GLOBALS:
            raise InputError(f"the global constraint {excerpt(name)} is not supported")
        parameters = element.optional("parameters")
        given = _parameters(parameters, scope) if parameters else []
        return _GLOBALS[name.lower()](given or [variables], scope.instance)
    referred = _look_up(reference, references)
    if isinstance(referred, Relation):
        if not variables:
            raise InputError("the scope is empty")
        return referred.on(variables, scope)
    args = scope.terms(element.child("parameters").text().split())
    if len(args) != len(referred.parameters):
        raise InputError(f"{len(args)} arguments for {len(referred.parameters)} parameters")
    scope.bindings = {name: [arg] for name, arg in zip(referred.parameters, args)}
    body = scope.term(referred.body)
    scope.bindings = {}
    return [truth(body)]


def _parameters(element: Element, scope: Scope) -> list[Any]:
    """Terms, and lists for both kinds of bracket. <nil/> is None, and an operator is its name."""
    element.text(), element.children("nil", *COMPARISONS)
    open_lists: list[list[Any]] = [[]]
    for part in element.content:
        if isinstance(part, Element):
            if part.tag != "nil" and part.tag not in COMPARISONS:
                raise InputError(f"<{part.tag}> in <parameters> is not supported")
            open_lists[-1].append(None if part.tag == "nil" else part.tag)
            continue
        for token in _PARAMETER_TOKEN.findall(part):
            if token in "[{" and len(open_lists) < 3:
                open_lists.append([])
            elif token in "]}" and len(open_lists) > 1:
                closed = open_lists.pop()
                open_lists[-1].append(closed)
            elif token in "[]{}":
                raise InputError(f"unexpected '{token}' in <parameters>")
            else:
                open_lists[-1].append(scope.term([token]))
    if len(open_lists) > 1:
        raise InputError("a bracket in <parameters> is not closed")
    return open_lists[0]


def _are_terms(*values: Any) -> bool:
    return all(isinstance(value, Term) for value in values)


def _are_records(values: list[Any], length: int) -> bool:
    return all(isinstance(value, list) and len(value) == length for value in values)


def _all_different(parameters: list[Any], _: XcspInstance) -> Iterator[Rule]:
    match parameters:
        case [list(terms)] if _are_terms(*terms):
            yield GlobalCall("all_different", (terms,))
        case _:
            raise InputError("allDifferent takes [X Y ...]")


def _weighted_sum(parameters: list[Any], _: XcspInstance) -> Iterator[Rule]:
    match parameters:
        case [list(pairs), str(op), limit] if _are_records(pairs, 2) and all(_are_terms(*p) for p in pairs):
            if _are_terms(limit):
                yield call(op, dot([pair[0] for pair in pairs], [pair[1] for pair in pairs]), limit)
                return
    raise InputError("weightedSum takes [{2 X} {3 Y} ...] <le/> LIMIT")


def _element(parameters: list[Any], _: XcspInstance) -> Iterator[Rule]:
    match parameters:
        case [index, list(terms), value] if terms and _are_terms(index, value, *terms):
            yield call("eq", entry(terms, index, 1), value)
        case _:
            raise InputError("element takes INDEX [X Y ...] VALUE")


def _cumulative(parameters: list[Any], instance: XcspInstance) -> Iterator[Rule]:
    usage = "cumulative takes [{ORIGIN DURATION END HEIGHT} ...] LIMIT, with at most one <nil/> in a task"
    if len(parameters) != 2 or not isinstance(parameters[0], list) or not _are_records(parameters[0], 4):
        raise InputError(usage)
    starts, lengths, heights = [], [], []
    for start, length, end, height in parameters[0]:
        times = [time for time in (start, length, end) if time is not None]
        if len(times) < 2 or not _are_terms(*times, height):
            raise InputError(usage)
        if len(times) == 3:
            yield call("eq", call("add", start, length), end)
        starts.append(call("sub", end, length) if start is None else start)
        lengths.append(call("sub", end, start) if length is None else length)
        heights.append(height)
        if length is None:  # A task does not end before it starts.
            yield call("le", start, end)
            lengths[-1] = call("max", lengths[-1], 0)
    if not _are_terms(parameters[1]):
        raise InputError(usage)
    yield from load_profile(starts, lengths, heights, XcspCondition("le", parameters[1]), instance)


_GLOBALS: dict[str, Callable[[list[Any], XcspInstance], Iterator[Rule]]] = {
    "alldifferent": _all_different,
    "weightedsum": _weighted_sum,
    "element": _element,
    "cumulative": _cumulative,
}
