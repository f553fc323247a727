"""The shapes of model on which OR-Tools 9.15 gives false proofs, and how each is repaired.

A repair needs only the CP-SAT model. It keeps the model's variables and its solutions, each once.
tests/engines/cpsat/test_repairs.py has a model for each row of the table that goes wrong without it.
"""

from collections.abc import Callable
from math import prod
from typing import Any, NamedTuple

from bobpy.engines.cpsat.editor import Editor, Interval, Sum, listed, truth

#: A solution, as a function of a variable.
Values = Callable[[int], int]


class Repair(NamedTuple):
    """One fault, which is known by a constraint's shape, a rule that presolve logs, or the numbers."""

    #: Called for each constraint of these kinds. It rewrites one that has the shape, and says whether it has.
    kinds: tuple[str, ...] = ()
    mend: Callable[[Editor, Any, str], bool] = lambda *_: False
    #: Presolve can make the shape out of any model. If it logs this rule, the solve starts again with these.
    rule: str = ""
    parameters: str = ""
    #: The rule does harm only in a model of which this is true.
    is_exposed: Callable[[Editor], bool] = lambda _: True
    #: For a rule that is common, and whose fault only lets wrong solutions through: whether this is one.
    #: It is then withheld. CP-SAT aborts when it checks that solution itself, and goes on without presolve.
    spoils: Callable[[Editor, Values], bool] | None = None


def _enforced_arithmetic(editor: Editor, constraint: Any, kind: str) -> bool:
    """Its operands are narrowed even while it is not enforced. A valid model never divides by 0, so the
    result can always be computed, and only its equality with the target depends on the literals."""
    if not (when := editor.conditions(constraint.enforcement_literal)):
        return False
    message = getattr(constraint, kind)
    ranges = [editor.ends(Sum.of(operand)) for operand in listed(message.exprs)]
    sizes = [max(-low, high) for low, high in ranges]
    most = prod(sizes) if kind == "int_prod" else min(sizes) if kind == "int_mod" else sizes[0]
    result = editor.variable(-most if any(low < 0 for low, _ in ranges) else 0, most)
    editor.require(result.plus(Sum.of(message.target), -1), 0, 0, when)
    result.write_to(message.target)
    constraint.enforcement_literal.clear()
    return True


def _target_among_entries(editor: Editor, constraint: Any, kind: str) -> bool:
    """If an entry is the target's variable with another offset or weight, CP-SAT's expansion lets wrong
    solutions through. So we expand it."""
    message = constraint.element
    if len(message.linear_target.vars) != 1:
        return False
    variable, target = message.linear_target.vars[0], Sum.of(message.linear_target)
    sharing = (entry for entry in listed(message.exprs) if len(entry.vars) and entry.vars[0] == variable)
    if all(Sum.of(entry) == target for entry in sharing):
        return False
    index, when = Sum.of(message.linear_index), listed(constraint.enforcement_literal)
    entries = list(map(Sum.of, listed(message.exprs)))
    constraint.parse_text_format("bool_and{}")
    editor.require(index, 0, len(entries) - 1, when)
    for at, entry in enumerate(entries):
        at_least, at_most = index.plus(Sum((), 1 - at)), Sum((), at + 1).plus(index, -1)
        editor.require(
            entry.plus(target, -1), 0, 0, [*when, *editor.positive(at_least), *editor.positive(at_most)]
        )
    return True


def _target_among_operands(editor: Editor, constraint: Any, kind: str) -> bool:
    """Narrowing such an operand can fix the target behind presolve's back. So we expand the maximum."""
    message = constraint.lin_max
    target, operands = Sum.of(message.target), list(map(Sum.of, listed(message.exprs)))
    if {v for v, _ in target.terms}.isdisjoint(v for operand in operands for v, _ in operand.terms):
        return False
    when, reached = listed(constraint.enforcement_literal), []
    constraint.parse_text_format("bool_and{}")
    for excess in (operand.plus(target, -1) for operand in operands):
        editor.require(excess, None, 0, when)
        reached.append(editor.all_of(editor.positive(excess.plus(Sum((), 1)))))
    editor.post(f"bool_or{{literals:{reached}}}", when)
    return True


def _unused_depot(editor: Editor, constraint: Any, kind: str) -> bool:
    """Routes that can skip every node are infeasible once the depot has no arc left. So it gets one round
    trip to a node of our own."""
    routes = constraint.routes
    tails, heads = listed(routes.tails), listed(routes.heads)
    nodes = {*tails, *heads} - {0}
    if not nodes or not nodes <= {tail for tail, head in zip(tails, heads) if tail == head}:
        return False
    extra, taken = max(nodes) + 1, editor.literal(1)
    routes.merge_text_format(f"tails:[0,{extra}] heads:[{extra},0] literals:[{taken},{taken}]")
    for dimension in listed(routes.dimensions):
        dimension.exprs.add()
    if len(routes.demands):
        routes.demands.append(0)
    return True


def _absent_demand(editor: Editor, constraint: Any, kind: str) -> bool:
    """Presolve cuts a demand to the capacity although it has just made the task absent."""
    message, mended = constraint.cumulative, False
    least = editor.ends(Sum.of(message.capacity))[0]
    for task, given in zip(editor.intervals(message.intervals), listed(message.demands)):
        low, high = editor.ends(demand := Sum.of(given))
        if task.when and max(low, least) < high:
            editor.choice(task.when, demand, low).write_to(given)
            mended = True
    return mended


def _demand_of_an_empty_task(editor: Editor, constraint: Any, kind: str) -> bool:
    """Under an enforcement literal, a demand must fit the capacity even if its task has the size 0."""
    message, mended = constraint.cumulative, False
    if not editor.conditions(constraint.enforcement_literal):
        return False
    least = editor.ends(Sum.of(message.capacity))[0]
    for task, given in zip(editor.intervals(message.intervals), listed(message.demands)):
        if editor.ends(task.size)[0] <= 0 and max(least, 0) < editor.ends(demand := Sum.of(given))[1]:
            editor.choice((*task.when, *editor.positive(task.size)), demand, 0).write_to(given)
            mended = True
    return mended


def _false_makespan(editor: Editor, constraint: Any, kind: str) -> bool:
    """The linear relaxation looks for a makespan: a task that fills the resource up to the horizon, or a
    variable that follows every end. It keeps that above the earliest start of the tasks, even if none of them
    takes place. So in that case a task of our own does, after all the others, and no makespan is found."""
    message, is_cumulative = getattr(constraint, kind), kind == "cumulative"
    tasks = editor.intervals(message.intervals)
    demands = list(map(Sum.of, listed(message.demands))) if is_cumulative else [Sum((), 1)] * len(tasks)
    empty = [min(editor.ends(task.size)[0], editor.ends(d)[0]) <= 0 for task, d in zip(tasks, demands)]
    certain = {at for at, task in enumerate(tasks) if not (task.when or empty[at])}
    if len(certain) == len(tasks):
        return False
    windows = [(editor.ends(task.start)[0], editor.ends(task.end)[1]) for task in tasks]
    has_empty = any(empty)

    def may_be_last(at: int) -> bool:
        task, (first, last) = tasks[at], windows[at]
        beside = (other for other in certain if first < windows[other][1] and windows[other][0] < last)
        is_alone = not task.when and all(other == at for other in beside)
        if editor.is_fixed(task.size):  # Propagation makes the tasks that it covers absent, but not empty.
            return has_empty and is_alone
        return editor.is_fixed(task.end) or is_alone

    has_last = len(tasks) > 1 and any(map(may_be_last, range(len(tasks))))
    if not has_last and (certain or all(map(editor.ends_after_start, tasks))):
        return False
    idle = [
        ~editor.all_of((*task.when, *editor.positive(task.size), *editor.positive(demands[at])))
        for at, task in enumerate(tasks)
        if at not in certain
    ]
    first, last = min(first for first, _ in windows), max(last for _, last in windows)
    # Otherwise it is empty and comes first. Presolve would see that an optional one never meets the others.
    size = truth(
        editor.all_of([*idle, *(editor.positive(Sum.of(message.capacity)) if is_cumulative else ())])
    )
    start = Sum((), first).plus(size, max(last - first, 0))
    message.intervals.append(editor.interval(Interval(start, size, start.plus(size), ())))
    if is_cumulative:
        message.demands.add().offset = 1
    return True


def _half_optional_box(editor: Editor, constraint: Any, kind: str) -> bool:
    """A box is absent if either side is, but the propagator can ask only one. Both get the same literal."""
    message, mended = constraint.no_overlap_2d, False
    axes = message.x_intervals, message.y_intervals
    for at, sides in enumerate(zip(*map(editor.intervals, axes))):
        if {*sides[0].when} != {*sides[1].when}:
            present, mended = editor.all_of(sorted({*sides[0].when, *sides[1].when})), True
            for axis, side in zip(axes, sides):
                if side.when != (present,):
                    axis[at] = editor.interval(side._replace(when=(present,)))
    return mended


def _loose_side(editor: Editor, constraint: Any, kind: str) -> bool:
    """The side of an absent box is taken to end where its start and size say. It gets an end that does."""
    message, mended = constraint.no_overlap_2d, False
    for axis in (message.x_intervals, message.y_intervals):
        for at, (start, size, end, when) in enumerate(editor.intervals(axis)):
            least = editor.ends(size)[0]
            if when and (least < 0 or start.plus(size).plus(end, -1) != Sum()):
                size = editor.choice(when, size, 0, least=0) if least < 0 else size
                axis[at] = editor.interval(Interval(start, size, editor.affine(start.plus(size)), when))
                mended = True
    return mended


def _has_elastic_optional_side(editor: Editor) -> bool:
    """If its size comes to depend on its literal alone, presolve fixes that size, and the side is loose."""
    boxes = (constraint.no_overlap_2d for constraint in editor.found["no_overlap_2d"])
    axes = (axis for message in boxes for axis in (message.x_intervals, message.y_intervals))
    return any(
        side.when and not editor.is_fixed(side.size) for axis in axes for side in editor.intervals(axis)
    )


def _exceeds_a_maximum(editor: Editor, values: Values) -> bool:
    """Probing learns from a maximum that one operand is below another, and presolve then drops that one."""
    return any(
        Sum.of(operand).value(values) > Sum.of(constraint.lin_max.target).value(values)
        for constraint in editor.found["lin_max"]
        if all(truth(literal).value(values) for literal in listed(constraint.enforcement_literal))
        for operand in listed(constraint.lin_max.exprs)
    )


REPAIRS = {
    "enforced arithmetic": Repair(("int_div", "int_mod", "int_prod"), _enforced_arithmetic),
    "target among entries": Repair(("element",), _target_among_entries),
    "target among operands": Repair(("lin_max",), _target_among_operands),
    "unused depot": Repair(("routes",), _unused_depot),
    "absent demand": Repair(("cumulative",), _absent_demand),
    "demand of an empty task": Repair(("cumulative",), _demand_of_an_empty_task),
    "false makespan": Repair(("cumulative", "no_overlap"), _false_makespan),
    "half optional box": Repair(("no_overlap_2d",), _half_optional_box),
    "loose side": Repair(("no_overlap_2d",), _loose_side),
    "side that presolve loosens": Repair(
        rule="linear: enforcement literal in expression",
        parameters="cp_model_presolve:false",
        is_exposed=_has_elastic_optional_side,
    ),
    # It moves a variable to its bound as if the values that a sum may take had no holes.
    "dominance over holes": Repair(
        rule="domination: dual strenghtening using dominance",
        parameters="keep_all_feasible_solutions_in_presolve:true",
    ),
    # It adds the weights of a sum's booleans in 32 bits. `overflow.py` and `trust.py` measure those.
    "heavy booleans": Repair(parameters="presolve_inclusion_work_limit:0"),
    # An interval that stands twice in a no_overlap gets the size 0, although it has just been made absent.
    "repeated interval": Repair(
        rule="no_overlap: zero the size of performed duplicate intervals",
        parameters="cp_model_presolve:false",
    ),
    "circular maximum": Repair(
        rule="lin_max: removed expression smaller than others", spoils=_exceeds_a_maximum
    ),
}


def editor_of(model: Any) -> Editor:
    """`model` is of OR-Tools' own class."""
    return Editor(model, list(dict.fromkeys(kind for row in REPAIRS.values() for kind in row.kinds)))


def repair(editor: Editor, fault_in: Callable[[Any], str]) -> list[str]:
    """Change the model, and return the repairs made.

    `fault_in` says why CP-SAT rejects a model. Such a one is left as it is.
    """
    if editor.found.keys() <= {"exactly_one"} or fault_in(editor.model):
        return []
    made = [
        name
        for name, row in REPAIRS.items()
        if sum(row.mend(editor, constraint, kind) for kind in row.kinds for constraint in editor.found[kind])
    ]
    if made and fault_in(editor.model):
        raise OverflowError
    return made


def repairs_for(log: str, editor: Editor) -> list[str]:
    """Those that this piece of CP-SAT's log calls for."""
    logged = (name for name, row in REPAIRS.items() if row.rule and f"rule '{row.rule}'" in log)
    return [name for name in logged if REPAIRS[name].is_exposed(editor)]
