"""The model that CP-SAT is given, and how its variables relate to those of the `Flat`."""

from collections.abc import Generator, Iterable, Sequence

from bobpy.engines.cpsat.translation import goal, restrictions, translate_in_steps
from bobpy.engines.cpsat.trust import Trust, bounds_are_exact, distrust, has_heavy_booleans
from bobpy.model.derive import evaluate
from bobpy.model.flat import Flat
from bobpy.model.problem import CpSatModel, Problem
from bobpy.search.node import Decision


class Translated:
    """A translation of the `Flat`, with the same variables first."""

    def __init__(self, flat: Flat) -> None:
        self.flat, self.variable_count = flat, len(flat.domains)

    def judge(self) -> Generator[None, None, Trust]:
        yield
        return Trust(distrust(self.flat), bounds_are_exact(self.flat), has_heavy_booleans(self.flat))

    def text(self) -> Generator[None, None, str]:
        return translate_in_steps(self.flat)

    def aim(
        self,
        optimising: bool,
        path: Iterable[Decision] = (),
        least: int | None = None,
        most: int | None = None,
        near: Sequence[int] | None = None,
    ) -> str:
        """The text that changes between solves: the subtree, limits on the cost, and a solution as a hint."""
        cost = self.flat.cost if optimising else None
        floor = [] if cost is None or least is None else [Decision(cost, ">=", least)]
        return restrictions([*path, *floor]) + goal(
            cost, most, dict(enumerate(near)) if near else self.flat.hints
        )

    def columns(self, variables: Sequence[int]) -> Sequence[int]:
        """CP-SAT's variables for some of the `Flat`'s."""
        return variables

    def values(self, solution: Sequence[int]) -> Sequence[int]:
        """Those of the `Flat`."""
        return solution


class Original(Translated):
    """The user's own CP-SAT model. Searches branch only on its variables, so it can state every path."""

    def __init__(self, flat: Flat, problem: Problem, model: CpSatModel) -> None:
        self.flat, self.variable_count, self._problem, self._model = (
            flat,
            model.variable_count,
            problem,
            model,
        )
        self._images: list[int] = flat.images[: model.variable_count]  # type: ignore[assignment]
        self._origins = {image: index for index, image in enumerate(self._images)}
        unwritten = set(range(len(flat.domains))).difference(v for v in flat.images if isinstance(v, int))
        #: Simplification adds a variable only as a constant, or with one of these equations.
        self._equations = [
            c.args for c in flat.constraints if c.name == "lin_eq" and not unwritten.isdisjoint(c.args[1])
        ]

    def judge(self) -> Generator[None, None, Trust]:
        from ortools.sat import cp_model_pb2

        from bobpy.engines.cpsat.overflow import judge
        from bobpy.formats.cpsat.checker import ModelChecker

        message = cp_model_pb2.CpModelProto.FromString(self._model.message)
        message.objective.vars.extend(self._model.cost_variables)
        message.objective.coeffs.extend(self._model.cost_weights)
        yield from (checker := ModelChecker(message)).prepare()
        return judge(checker)

    def text(self) -> Generator[None, None, str]:
        from ortools.sat import cp_model_pb2

        yield
        return str(cp_model_pb2.CpModelProto.FromString(self._model.message))

    def aim(
        self,
        optimising: bool,
        path: Iterable[Decision] = (),
        least: int | None = None,
        most: int | None = None,
        near: Sequence[int] | None = None,
    ) -> str:
        model, flat = self._model, self.flat
        hints = {index: near[image] for index, image in enumerate(self._images)} if near else model.hints
        text = restrictions(d._replace(variable=self._origins[d.variable]) for d in path) + goal(
            None, None, hints
        )
        if not optimising or flat.cost is None:
            return text
        costs = flat.domains[flat.cost]
        ends = [costs.min if least is None else least, costs.max if most is None else most]
        if ends[0] > ends[1]:
            return text + "constraints{bool_or{}}"
        limits = "" if least is most is None else f"domain:{ends}"
        return (
            f"{text}objective{{vars:{list(model.cost_variables)} coeffs:{list(model.cost_weights)} {limits}}}"
        )

    def columns(self, variables: Sequence[int]) -> Sequence[int]:
        return [self._origins[variable] for variable in variables]

    def values(self, solution: Sequence[int]) -> Sequence[int]:
        flat = self.flat
        values = {v: domain.min for v, domain in enumerate(flat.domains) if domain.fixed}
        values |= flat.contract(evaluate(self._problem, solution))
        for weights, variables, total in self._equations:
            rest = total - sum(weight * values.get(v, 0) for weight, v in zip(weights, variables))
            values |= {v: rest // weight for weight, v in zip(weights, variables) if v not in values}
        return [values[variable] for variable in range(len(flat.domains))]


def encoding_of(flat: Flat, problem: Problem | None) -> Translated:
    if problem is None or problem.cpsat is None or flat.infeasible:
        return Translated(flat)
    return Original(flat, problem, problem.cpsat)
