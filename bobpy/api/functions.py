"""The functions that Python programs call."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Unpack

from bobpy.api.model import Model
from bobpy.api.solutions import RankSession, Searchable, Solutions
from bobpy.formats import load as formats
from bobpy.formats.text import FilePath
from bobpy.model.problem import Problem
from bobpy.run.options import Keywords, Options
from bobpy.run.preparation import collector_paused, problem_of
from bobpy.run.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bobpy.run.explanation import Explanation


def load(path: FilePath, *data: FilePath) -> Problem:
    """Read FlatZinc, XCSP, an exported CP-SAT model, or a MiniZinc model with its data files."""
    with collector_paused():
        return formats.load(path, data)


def solve(problem: Searchable, **options: Unpack[Keywords]) -> Result:
    """Find a solution, or a best one if there is an objective."""
    return RankSession(problem, "decide", options).finish()


def count(problem: Searchable, **options: Unpack[Keywords]) -> Result:
    """Count the solutions, whatever their objective. The number is `Result.count`."""
    return RankSession(problem, "count", options).finish()


def solutions(problem: Searchable, **options: Unpack[Keywords]) -> Solutions:
    """Iterate over all solutions, or over better and better ones if there is an objective."""
    return Solutions(RankSession(problem, "enumerate", options))


def explain(
    problem: Problem | Model | FilePath, *, cores: int | None = None, time_limit: float | None = None
) -> "Explanation":
    """Find a minimal set of constraints that conflict. At the time limit it gives the smallest so far."""
    from bobpy.run.explanation import Explainer

    explainer = Explainer(problem, Options(cores=cores, time_limit=time_limit))
    explainer.run()
    return explainer.explanation()


def features(
    problem: Problem | Model | FilePath, *data: FilePath, groups: Iterable[str] | None = None
) -> dict[str, float]:
    """Describe a problem by numbers, as `bobpy features` does. One that is undefined is -1."""
    from bobpy.selection.features import extract, extract_file

    if isinstance(problem, str | os.PathLike):
        return extract_file(problem, data, groups)
    if data:
        raise TypeError("data files go with the path of a MiniZinc model; give groups as groups=...")
    return extract(problem_of(problem), groups)


def plot(trace: FilePath, *others: FilePath) -> "Figure":
    """Draw the load balance of one traced run, or compare several, as `bobpy plot` does."""
    from bobpy.report.figures import figure
    from bobpy.report.searches import read_searches

    return figure(read_searches([trace, *others]))
