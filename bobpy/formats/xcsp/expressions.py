"""Turns expressions into the catalogue's constraints."""

from itertools import islice

from bobpy.formats.xcsp.emitter import Emitter, Linear
from bobpy.formats.xcsp.ranges import checked, result_of, union
from bobpy.formats.xcsp.terms import COMPARISONS, TESTS, Call, Term, Var
from bobpy.model.domain import Domain

#: Collects the literals under which a value is defined. None where it has to be, so that they are posted.
Guards = list[int] | None

#: A comparison of a with b as: sign * (a - b) + gap is "eq", "ne" or "le" zero.
_NORMAL_FORMS = {
    "eq": ("eq", 1, 0),
    "ne": ("ne", 1, 0),
    "le": ("le", 1, 0),
    "lt": ("le", 1, 1),
    "ge": ("le", -1, 0),
    "gt": ("le", -1, 1),
}


class Expressions:
    """Translates XCSP's nested expressions, with a variable for each intermediate result."""

    def __init__(self, emitter: Emitter) -> None:
        self.out = emitter
        #: Tests such as x != 3 come back in clause after clause.
        self._small_tests: dict[tuple[object, ...], int] = {}

    def require(self, test: Term) -> None:
        assert isinstance(test, Call)
        out = self.out
        if test.op == "and":
            for part in test.args:
                self.require(part)
        elif test.op in COMPARISONS:
            out.clause([out.compare(*self._difference(test, None), required=True)])
        elif test.op in ("in", "notin"):
            variable = self.variable(test.args[0])
            allowed = test.members if test.op == "in" else out.domain(variable) - test.members
            out.post("set_in", variable, out.problem.constant(allowed))
        elif test.op in ("or", "imp"):
            out.clause(self._alternatives(test))
        elif test.op == "iff":
            left, right = map(self.literal, test.args)
            out.post(
                "bool_eq" if (left < 0) == (right < 0) else "bool_not", max(left, ~left), max(right, ~right)
            )
        else:
            out.clause([self.literal(test)])

    def literal(self, test: Term) -> int:
        assert isinstance(test, Call)
        if test.size > 3:
            return self._reify(test)
        key = (test.op, test.args, test.members.spans)
        if key not in self._small_tests:
            self._small_tests[key] = self._reify(test)
        return self._small_tests[key]

    def _reify(self, test: Call) -> int:
        out = self.out
        guards: list[int] = []
        if test.op in COMPARISONS:
            holds = out.compare(*self._difference(test, guards))
        elif test.op in ("in", "notin"):
            member = out.test(
                "set_in", self.variable(test.args[0], guards), out.problem.constant(test.members)
            )
            holds = member if test.op == "in" else ~member
        elif test.op in ("or", "imp"):
            holds = out.any_of(self._alternatives(test))
        else:
            parts = list(map(self.literal, test.args))
            if test.op in ("xor", "iff"):
                holds = out.odd(parts) if test.op == "xor" else ~out.odd(parts)
            else:
                holds = ~parts[0] if test.op == "not" else out.all_of(parts)
        return out.all_of([holds, *guards]) if guards else holds

    def variable(self, term: Term, guards: Guards = None) -> int:
        if isinstance(term, Var):
            return term.number
        linear = Linear()
        self._add(term, 1, linear, guards)
        return self.out.variable(linear)

    def _alternatives(self, test: Call) -> list[int]:
        literals = list(map(self.literal, test.args))
        return [~literals[0], literals[1]] if test.op == "imp" else literals

    def _difference(self, test: Call, guards: Guards) -> tuple[Linear, str]:
        relation, sign, gap = _NORMAL_FORMS[test.op]
        linear = Linear(constant=gap)
        self._add(test.args[0], sign, linear, guards)
        self._add(test.args[1], -sign, linear, guards)
        return linear, relation

    def _add(self, term: Term, weight: int, linear: Linear, guards: Guards) -> None:
        if isinstance(term, Var):
            linear.add(term.number, weight)
        elif isinstance(term, int):
            linear.constant += weight * term
        elif term.op == "add":
            for part in term.args:
                self._add(part, weight, linear, guards)
        elif term.op in ("sub", "neg"):
            for part, sign in zip(term.args, (1, -1) if term.op == "sub" else (-1,)):
                self._add(part, sign * weight, linear, guards)
        elif term.op == "mul":
            self._add_product(term, weight, linear, guards)
        elif term.op in TESTS:
            linear.add_literal(self.literal(term), weight)
        elif term.op == "nvalue":
            for literal in self._distinct([self.variable(part, guards) for part in term.args]):
                linear.add_literal(literal, weight)
        elif term.op == "if":
            linear.add(self._choice(term, guards), weight)
        elif term.op == "element":
            index = Linear(constant=1)
            self._add(term.args[0], 1, index, guards)
            linear.add(self._entry(index, [self.variable(part, guards) for part in term.args[1:]]), weight)
        else:
            linear.add(
                self._function(term.op, [self.variable(part, guards) for part in term.args], guards), weight
            )

    def _add_product(self, term: Call, weight: int, linear: Linear, guards: Guards) -> None:
        factors = []
        for factor in term.args:
            if isinstance(factor, int):
                weight = checked(weight * factor)
            else:
                factors.append(factor)
        if len(factors) < 2:
            self._add(factors[0] if factors else 1, weight, linear, guards)
            return
        product = self.variable(factors[0], guards)
        for factor in factors[1:]:
            product = self._function("mul", sorted([product, self.variable(factor, guards)]), guards)
        linear.add(product, weight)

    def _function(self, op: str, args: list[int], guards: Guards) -> int:
        out = self.out
        if op in ("div", "mod") and guards is not None and 0 in out.domain(args[1]):
            args[1] = self._one_if(out.equals(args[1], 0), args[1], guards)
        elif op == "pow" and guards is not None and out.domain(args[1]).min < 0:
            negative = out.compare(Linear({args[1]: 1}, 1), "le")
            args[0] = self._one_if(out.all_of([out.equals(args[0], 0), negative]), args[0], guards)
        domain = result_of(op, list(map(out.domain, args)))
        if op in ("min", "max") and len(args) != 2:
            return out.result(f"array_int_{op}imum", tuple(args), domain=domain)
        if op in ("arg_min", "arg_max"):
            return self._first_place(self._function(op[4:], args, guards), args)
        if op == "count":
            return out.result("count", tuple(args[1:]), args[0], domain=domain)
        if op == "pow" and out.domain(args[1]) == Domain.range(2, 2):
            return out.result("int_times", args[0], args[0], domain=domain)
        return out.result("int_times" if op == "mul" else f"int_{op}", *args, domain=domain)

    def _one_if(self, undefined: int, variable: int, guards: list[int]) -> int:
        """Replace a zero that would make the constraint fail, where only the test around it should."""
        guards.append(~undefined)
        linear = Linear({variable: 1})
        linear.add_literal(undefined, 1)
        return self.out.variable(linear)

    def _choice(self, term: Call, guards: Guards) -> int:
        """Only the branch that is taken has to be defined."""
        out, test, branches = self.out, self.literal(term.args[0]), []
        for taken, branch in ((~test, term.args[2]), (test, term.args[1])):
            needed: list[int] = []
            branches.append(self.variable(branch, needed))
            if guards is None:
                out.clause([~taken, out.all_of(needed)])
            else:
                guards.append(out.any_of([~taken, out.all_of(needed)]))
        index = Linear(constant=1)
        index.add_literal(test, 1)
        return self._entry(index, branches)

    def _entry(self, index: Linear, entries: list[int]) -> int:
        """It fails outside the list, which is right because no reader puts an element inside a connective."""
        out = self.out
        domains = list(map(out.domain, entries))
        place, domain = out.variable(index), union(domains)
        if all(out.problem.variables[entry].constant for entry in entries):
            return out.result("array_int_element", place, tuple(d.min for d in domains), domain=domain)
        return out.result("array_var_int_element", place, tuple(entries), domain=domain)

    def _first_place(self, value: int, entries: list[int]) -> int:
        """The least of the places, where one that lacks the value counts as further than all."""
        places = []
        for at, entry in enumerate(entries):
            difference, place = Linear({entry: 1}), Linear(constant=at)
            difference.add(value, -1)
            place.add_literal(self.out.compare(difference, "ne"), len(entries))
            places.append(self.out.variable(place))
        return self.out.result("array_int_minimum", tuple(places), domain=Domain.range(0, len(entries) - 1))

    def _distinct(self, variables: list[int]) -> list[int]:
        """Literals of which one holds for each distinct value: by value, or for wide domains by variable."""
        out, variables = self.out, list(dict.fromkeys(variables))
        sizes = sum(out.domain(variable).size for variable in variables)
        by_value = sizes <= len(variables) * max(len(variables), 64)
        out.instance.spend(sizes if by_value else len(variables) ** 2)
        if by_value:
            takers: dict[int, list[int]] = {}
            for variable in variables:
                for value in out.domain(variable):
                    takers.setdefault(value, []).append(out.equals(variable, value))
            return list(map(out.any_of, takers.values()))
        return [
            out.all_of(
                [out.compare(Linear({variable: 1, other: -1}), "ne") for other in islice(variables, at)]
            )
            for at, variable in enumerate(variables)
        ]
