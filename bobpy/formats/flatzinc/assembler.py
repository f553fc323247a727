"""Builds a `Problem` from FlatZinc's declarations, checking their types. Text and JSON both use it."""

from collections.abc import Sequence
from math import isfinite, prod
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.decimals import Reading
from bobpy.formats.flatzinc.float_constraints import FLOATS, FloatRange, FloatVariable
from bobpy.formats.flatzinc.floats import Floats
from bobpy.model.catalogue import CATALOGUE, CONNECTIVES
from bobpy.model.domain import BOOLEAN, INTEGERS, Domain
from bobpy.model.globals import GLOBALS
from bobpy.model.lower_sets import MEMBER_LIMIT
from bobpy.model.problem import (
    Annotation,
    Goal,
    Kind,
    Output,
    Problem,
    ProblemBuilder,
    Reference,
    Variable,
)

#: A few characters declare any number of variables this way, so the file's size does not limit them.
_IMPLIED_LIMIT = 2_000_000
_KINDS: dict[str, Kind] = {"i": "int", "b": "bool", "s": "set"}
_CONSTANT_KINDS: dict[type, Kind] = {int: "int", bool: "bool", Domain: "set"}
_WORDS = {"int": "an integer", "bool": "a boolean", "set": "a set"}
_OTHER_NAMES = {
    "all_different_int": "all_different",
    "fzn_all_different_int": "all_different",
    **{f"bobpy_{name}": name for name in GLOBALS},
}


class ProblemAssembler(ProblemBuilder):
    """Its methods take expressions as `syntax.Cursor` returns them, and raise `InputError` with no place."""

    def __init__(self, source: str, reading: Reading | None = None) -> None:
        super().__init__(Problem(source))
        self.symbols: dict[str, Any] = {"true": True, "false": False}
        self._implied = 0
        self.floats = Floats(self.problem, reading or Reading())
        #: The positions of the outputs that are floats.
        self._float_outputs: list[int] = []

    def declare(self, name: str, value: Any) -> None:
        if name in self.symbols:
            raise InputError(f"'{name}' is declared twice")
        if not name or not name.isprintable():  # A variable without a name would pass for a constant.
            raise InputError("a name must be printable text")
        self.symbols[name] = value

    def plain_array(self, name: str, values: list[Any]) -> None:
        """Declare an array whose entries are checked where it is used."""
        # Arrays that hold each other could nest without limit, and double in size at each level.
        if any(type(value) is list or (type(value) is Annotation and value.args) for value in values):
            raise InputError(f"the entries of '{name}' must be constants or variables")
        self.declare(name, values)

    def variable(
        self, name: str, kind: Kind, domain: Domain | None, notes: Sequence[Annotation], value: Any = None
    ) -> None:
        """Declare a variable, or with `value` another name for a variable or a constant."""
        names = [note.name for note in notes]
        if isinstance(value, Reference):
            index = self.problem.aliases[name] = self.term(value, kind)
            self.narrow(index, domain)
        else:
            variable = Variable(name, kind, BOOLEAN if kind == "bool" else INTEGERS, line=self.line)
            variable.introduced, variable.defined = "var_is_introduced" in names, "is_defined_var" in names
            if value is not None:
                variable.domain = self.problem.variables[self.term(value, kind)].domain
                variable.full = kind == "set"
            index = self.problem.add_variable(variable)
            self.narrow(index, domain)
            if kind == "set" and not variable.domain.bounded:
                raise InputError(f"the set variable '{name}' needs a finite range of members")
        self.declare(name, Reference(index))
        if "output_var" in names:
            self.output(Output(name, kind, (index,)))

    def array(
        self, name: str, kind: Kind, domain: Domain | None, notes: Sequence[Annotation], values: list[Any]
    ) -> None:
        variables = self.terms(values, kind)
        if domain is not None:
            for variable in variables:
                self.narrow(variable, domain)
        self.declare(name, values)
        for note in notes:
            if note.name == "output_array":
                self.output(Output(name, kind, variables, _shape(note, len(values))))

    def float_variable(self, name: str, bounds: Any, notes: Sequence[Annotation], value: Any = None) -> None:
        names = [note.name for note in notes]
        if value is None:
            marks = "var_is_introduced" in names, "is_defined_var" in names
            index = self.problem.add_variable(Variable(name, "int", INTEGERS, *marks, self.line))
            self.floats.declared.append(index)
        else:
            index = self._float(value)
        if bounds is not None:
            self._confine(index, bounds)
        self.declare(name, FloatVariable(index))
        if "output_var" in names:
            self.float_output(name, [FloatVariable(index)], None)

    def float_array(self, name: str, bounds: Any, notes: Sequence[Annotation], values: list[Any]) -> None:
        self.plain_array(name, values)
        for value in values if bounds is not None else ():
            self._confine(self._float(value), bounds)
        for note in notes:
            if note.name == "output_array":
                self.float_output(name, values, _shape(note, len(values)))

    def float_output(self, name: str, values: list[Any], shape: tuple[tuple[int, int], ...] | None) -> None:
        variables = tuple(map(self._float, values))
        self.floats.shown.update(dict.fromkeys(variables, name))
        self._float_outputs.append(len(self.problem.outputs))
        self.problem.outputs.append(Output(name, "int", variables, shape))

    def _confine(self, index: int, bounds: Any) -> None:
        if not isinstance(bounds, FloatRange):
            raise InputError(f"{FLOATS} with a domain that is not a range")
        self.floats.reader.confine(index, bounds, self.line)

    def _float(self, value: Any) -> int:
        """The variable for a float variable or a number."""
        if isinstance(value, FloatVariable):
            return value.variable
        if not (isinstance(value, int | float) and isfinite(value)):
            raise self._mismatch(value, "a float")
        index = self.auxiliary()
        self.floats.reader.confine(index, FloatRange.of(value, value), self.line)
        return index

    def array_of_new_variables(
        self, name: str, kind: Kind, domain: Domain | None, notes: Sequence[Annotation], length: int
    ) -> None:
        """Older FlatZinc declares an array without a value, and each entry is then a variable of its own."""
        self._implied += length
        if self._implied > _IMPLIED_LIMIT:
            raise InputError(f"the arrays without a value have over {_IMPLIED_LIMIT:,} variables in all")
        names = [f"{name}[{at}]" for at in range(1, length + 1)]
        inherited = [note for note in notes if note.name in ("var_is_introduced", "is_defined_var")]
        for entry in names:
            self.variable(entry, kind, domain, inherited)
        self.array(name, kind, None, notes, [self.symbols.pop(entry) for entry in names])

    def output(self, output: Output) -> None:
        """A constant set is held as ranges, but a solution lists its members."""
        sets = map(self.problem.variables.__getitem__, output.variables if output.kind == "set" else ())
        if any(variable.full and variable.domain.size > MEMBER_LIMIT for variable in sets):
            raise InputError(f"'{output.name}' has a set of over {MEMBER_LIMIT:,} members, too many to print")
        self.problem.outputs.append(output)

    def narrow(self, index: int, allowed: Domain | None) -> None:
        variable = self.problem.variables[index]
        if allowed is None:
            return
        if not (variable.constant or variable.full):
            variable.domain &= allowed
        elif variable.domain - allowed:  # A constant is shared, so it is not narrowed in place.
            name = "set_subset" if variable.kind == "set" else "set_in"
            self.constraint(name, [Reference(index), allowed], ())

    def constraint(self, name: str, args: Sequence[Any], notes: Sequence[Annotation]) -> None:
        name = _OTHER_NAMES.get(name, name)
        entry = CATALOGUE.get(name)
        if entry is None and "float" in name:
            defined = [arg for note in notes if note.name == "defines_var" for arg in note.args[:1]]
            variables = [arg.variable for arg in defined if isinstance(arg, Reference | FloatVariable)]
            return self.floats.reader.constrain(name, args, next(iter(variables), None), self.line)
        if entry is None:
            raise InputError(f"unknown constraint '{name}'")
        if len(args) != len(entry.signature):
            if name in CONNECTIVES and len(args) == len(entry.signature) - 1:
                args = [*args, True]
            elif name == "array_bool_xor" and len(args) == 2:
                return self.constraint("array_bool_xor_reif", args, notes)
            else:
                raise InputError(f"{name} takes {len(entry.signature)} arguments, not {len(args)}")
        try:
            stored = tuple(map(self._argument, entry.signature, args))
        except InputError as error:
            raise InputError(f"{name}: {error.cause}") from None
        if entry.malformed and (fault := entry.malformed(*stored)):
            raise InputError(f"{name}: {fault}")
        defines, others = None, []
        for note in notes:
            if note.name != "defines_var":
                others.append(note.name)
                if note.name == "mzn_constraint_name" and note.args and isinstance(note.args[0], str):
                    self.problem.names[len(self.problem.constraints)] = note.args[0]
            elif note.args and isinstance(note.args[0], Reference):
                defines = note.args[0].variable
        self.post(name, *stored, defines=defines, notes=tuple(others))

    def solve(self, goal: Goal, objective: Any, notes: Sequence[Annotation]) -> None:
        """It comes last."""
        problem, denominators = self.problem, self.floats.denominators
        problem.goal, problem.annotations = goal, list(notes)
        if goal != "satisfy":
            is_float = isinstance(objective, FloatVariable | float)
            problem.objective = self._float(objective) if is_float else self.term(objective, "int")
        self.floats.finish()
        for at in self._float_outputs:
            output = problem.outputs[at]
            problem.outputs[at] = output._replace(
                denominators=tuple(denominators[v] for v in output.variables)
            )

    def term(self, value: Any, kind: Kind) -> int:
        """The variable for an expression. A boolean may stand where an integer is wanted."""
        if type(value) is Reference:
            found: Kind | None = self.problem.variables[value.variable].kind
        else:
            found = _CONSTANT_KINDS.get(type(value))
        if found != kind and (found, kind) != ("bool", "int"):
            raise self._mismatch(value, _WORDS[kind])
        return value.variable if type(value) is Reference else self.problem.constant(value)

    def terms(self, values: Any, kind: Kind) -> tuple[int, ...]:
        if type(values) is not list:
            raise self._mismatch(values, "an array")
        variables = self.problem.variables
        return tuple(
            [
                value[0] if type(value) is Reference and variables[value[0]].kind == kind
                else self.term(value, kind)
                for value in values
            ]
        )  # fmt: skip

    def _argument(self, letter: str, value: Any) -> Any:
        if letter in "ibs":
            return self.term(value, _KINDS[letter])
        if letter in "IBS":
            return self.terms(value, _KINDS[letter.lower()])
        if letter == "N":
            if type(value) is not list:
                raise self._mismatch(value, "an array")
            return tuple(value if set(map(type, value)) <= {int} else map(self._integer, value))
        if letter == "n":
            return self._integer(value)
        if not isinstance(value, Domain):
            raise self._mismatch(value, "a constant set")
        return value

    def _integer(self, value: Any) -> int:
        if not isinstance(value, int):
            raise self._mismatch(value, "a constant integer")
        return int(value)

    def _mismatch(self, value: Any, wanted: str) -> InputError:
        if isinstance(value, float | FloatVariable):
            return InputError(f"{FLOATS} here: expected {wanted}")
        if isinstance(value, Annotation):
            return InputError(f"'{value.name}' is not declared")
        if isinstance(value, Reference):
            variable = self.problem.variables[value.variable]
            return InputError(f"expected {wanted}, found the {variable.kind} variable '{variable.name}'")
        found = "an array" if isinstance(value, list) else str(value)[:40].lower()
        return InputError(f"expected {wanted}, found {found}")


def _shape(note: Annotation, length: int) -> tuple[tuple[int, int], ...]:
    ranges = note.args[0] if len(note.args) == 1 and isinstance(note.args[0], list) else []
    if not ranges or not all(isinstance(indices, Domain) and len(indices.spans) < 2 for indices in ranges):
        raise InputError("output_array takes a list of ranges")
    if prod(indices.size for indices in ranges) != length:
        raise InputError(f"the ranges of output_array do not match the array's {length} entries")
    return tuple((indices.min, indices.max) for indices in ranges)
