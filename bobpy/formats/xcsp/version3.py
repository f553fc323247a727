"""The structure of an XCSP3 file: variables, blocks, groups, slides and the objective."""

import re
from collections.abc import Iterator
from itertools import count

from bobpy.errors import InputError
from bobpy.formats.xcsp.constraints import READERS
from bobpy.formats.xcsp.constraints.counting import distinct_values
from bobpy.formats.xcsp.document import Element, excerpt, placed
from bobpy.formats.xcsp.form import Form, choice, flag, same_length
from bobpy.formats.xcsp.instance import Declaration, XcspInstance
from bobpy.formats.xcsp.ranges import checked, domain_of
from bobpy.formats.xcsp.scope import Scope, index_ranges, places_in
from bobpy.formats.xcsp.syntax import integer, parse_domain, parse_items
from bobpy.formats.xcsp.terms import Call, Symbol, Term, Var, call, dot, scaled, total
from bobpy.model.domain import Domain

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_NAME_RULE = "use ASCII letters, digits and _, and no digit first"
_SIZE = re.compile(r"(?:\[[0-9]+\]){1,32}")
_PARAMETER = re.compile(r"%([0-9]+)")
_OBJECTIVES = ("expression", "sum", "product", "minimum", "maximum", "nValues", "lex")
#: Annotations that advise a solver on how to search or what to print. No answer depends on them.
_ADVICE = ("varHeuristic", "valHeuristic", "filtering", "prepro", "search", "restarts", "output")


def read(root: Element, instance: XcspInstance) -> None:
    choice(root.get("type", "CSP"), ("CSP", "COP"), "the instance type")
    for element in root.child("variables").children("var", "array"):
        with placed(element):
            _declare(element, instance)
    scope = Scope(instance)
    for section in root.children("constraints"):
        _Constraints(scope).read_block(section)
    if objectives := root.optional("objectives"):
        goals = objectives.children("minimize", "maximize")
        if len(goals) > 1:
            raise InputError(
                "<objectives> with more than one objective is not supported", line=objectives.line
            )
        objectives.get("combination")
        for goal in goals:
            with placed(goal):
                instance.objective, instance.objective_line = _objective(Form(goal, scope)), goal.line
                instance.goal = "minimize" if goal.tag == "minimize" else "maximize"
                instance.spend(instance.objective.size if isinstance(instance.objective, Call) else 0)
    for annotations in root.children("annotations"):
        for advice in annotations.children(*_ADVICE):
            advice.ignore()
        for decision in annotations.children("decision"):
            with placed(decision):
                instance.decisions += [v for v in Form(decision, scope).terms(decision) if isinstance(v, Var)]


def _declare(element: Element, instance: XcspInstance) -> None:
    name, size = element.get("id"), element.get("size").replace(" ", "") if element.tag == "array" else ""
    if not _NAME.fullmatch(name):
        raise InputError(f"the id {excerpt(name)} is not a name: {_NAME_RULE}")
    if element.tag == "array" and not _SIZE.fullmatch(size):
        raise InputError(f"expected a size such as [3][4], found {excerpt(size)}")
    if element.get("startIndex", "0") != "0":
        raise InputError("a startIndex other than 0 is not supported")
    shape = tuple(map(integer, re.findall("[0-9]+", size)))
    if 0 in shape:
        raise InputError(f"the array '{name}' has no cells")
    symbolic = choice(element.get("type", "integer"), ("integer", "symbolic"), "the type") == "symbolic"
    domains: list[Domain | None] = [None] * instance.reserve(name, shape)
    if like := element.get("as"):
        if like not in instance.declarations:
            raise InputError(f"{excerpt(like)} is not declared")
        model = instance.declarations[like]
        instance.spend(len(model.cells))
        domains, symbolic = _domains_as(model, len(domains)), model.symbolic
    elif parts := element.children("domain") if shape else []:
        for part in sorted(parts, key=lambda part: "others" in part.get("for").split()):
            with placed(part):
                _assign(part, _domain(part, symbolic, instance), name, shape, domains, instance)
    else:
        domains = [_domain(element, symbolic, instance)] * len(domains)
    if name in instance.symbols:
        raise InputError(f"'{name}' is declared twice")
    instance.declare(Declaration(name, shape, [], symbolic, element.line, element.get("note")), domains)


def _domains_as(model: Declaration, cells: int) -> list[Domain | None]:
    domains = [cell.domain if cell else None for cell in model.cells]
    if len(domains) != cells and len(set(domains)) > 1:
        raise InputError(f"'{model.name}' has another size and more than one domain")
    return domains if len(domains) == cells else domains[:1] * cells


def _domain(element: Element, symbolic: bool, instance: XcspInstance) -> Domain:
    if not symbolic:
        return parse_domain(element.text())
    words, symbols = element.text().split(), instance.symbols
    for word in words:
        if not _NAME.fullmatch(word):
            raise InputError(f"the symbol {excerpt(word)} is not a name: {_NAME_RULE}")
        if word in instance.declarations:
            raise InputError(f"the symbol {excerpt(word)} is also the name of a variable")
    return Domain.of([int(symbols.setdefault(word, Symbol(len(symbols)))) for word in words])


def _assign(
    part: Element,
    domain: Domain,
    name: str,
    shape: tuple[int, ...],
    domains: list[Domain | None],
    instance: XcspInstance,
) -> None:
    for word in part.get("for").split():
        if word == "others":
            instance.spend(len(domains))
            domains[:] = [domain if given is None else given for given in domains]
            continue
        if word.partition("[")[0] != name:
            raise InputError(f"{excerpt(word)} is not a part of '{name}'")
        for place in places_in(shape, index_ranges(word, shape)):
            if domains[place] is not None:
                raise InputError(f"a cell of {excerpt(word)} has two domains")
            domains[place] = domain


class _Constraints:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        #: Notes that wait for the next rule.
        self.notes: list[str] = []

    def read_block(self, block: Element) -> None:
        for element in block.children():
            if note := element.get("note"):
                self.notes.append(note)
            if element.tag == "block":
                self.read_block(element)
            elif element.tag in ("group", "slide"):
                with placed(element):
                    self._read_repeated(element)
            else:
                self._read(element, element.line)

    def _read(self, element: Element, line: int) -> None:
        if element.tag not in READERS:
            raise InputError(f"the constraint <{element.tag}> is not supported", line=element.line)
        with placed(element, line):
            for rule in READERS[element.tag](Form(element, self.scope)):
                self.scope.instance.state(rule, line, tuple(self.notes))
                self.notes.clear()

    def _read_repeated(self, element: Element) -> None:
        source = "args" if element.tag == "group" else "list"
        templates = [child for child in element.children() if child.tag != source]
        if len(templates) != 1:
            raise InputError(f"expected one constraint, found {len(templates)}")
        template = templates[0]
        written = template.all_text()
        arity = 1 + max(map(integer, _PARAMETER.findall(written)), default=-1)
        open_ended, used = "%..." in written, False
        for line, args in self._args(element) if source == "args" else self._windows(element, arity):
            if len(args) < arity or (len(args) > arity and not open_ended):
                raise InputError(f"<{source}>: {len(args)} arguments for {arity} parameters", line=line)
            self.scope.bindings = {f"%{at}": [args[at]] for at in range(arity)} | {"%...": args[arity:]}
            self._read(template, line)
            self.scope.bindings, used = {}, True
        if not used:
            template.ignore()

    def _args(self, group: Element) -> Iterator[tuple[int, list[Term]]]:
        for args in group.children("args"):
            with placed(args):
                terms = self.scope.terms(parse_items(args.text()))
            yield args.line, terms

    def _windows(self, slide: Element, arity: int) -> Iterator[tuple[int, list[Term]]]:
        parts, circular = slide.children("list"), flag(slide, "circular")
        lists = [self.scope.terms(parse_items(part.text())) for part in parts]
        steps = [integer(part.get("offset", "1")) for part in parts]
        widths = [integer(part.get("collect", str(arity if len(parts) == 1 else 1))) for part in parts]
        if not lists or not all(lists) or min(steps + widths) < 1:
            raise InputError("expected lists with entries, and a positive offset and collect")
        for turn in count():
            window: list[Term] = []
            for terms, step, width in zip(lists, steps, widths):
                start = turn * step
                if start + (1 if circular else width) > len(terms):
                    return
                self.scope.instance.spend(width)
                window += [terms[at % len(terms)] for at in range(start, start + width)]
            yield slide.line, window


def _objective(form: Form) -> Term:
    kind = choice(form.element.get("type", "expression"), _OBJECTIVES, "the type")
    if kind == "expression":
        return form.term("list")
    terms = form.some_terms()
    if form.has("coeffs"):
        same_length(terms, weights := form.terms("coeffs"))
        terms = list(map(scaled, weights, terms))
    if kind == "sum":
        return total(terms)
    if kind == "nValues":
        return distinct_values(terms, (), form.instance)
    if kind == "lex":  # A number whose digits are the terms.
        places = [1]
        for domain in map(domain_of, terms[:0:-1]):
            places.append(checked(places[-1] * (domain.max - domain.min + 1)))
        return dot(places[::-1], terms)
    return call("mul" if kind == "product" else kind[:3], *terms)
