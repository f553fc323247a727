"""A knowledge base: instances, their features, and how each member of a portfolio did on them."""

import math
import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from bobpy.errors import InputError
from bobpy.model.problem import Goal

#: The search ended with its answer proven; it was stopped at the time limit; it crashed or gave up.
Status = Literal["closed", "open", "failed"]


class RecordedRun(NamedTuple):
    """How one strategy did alone on one instance."""

    status: Status
    #: Seconds until it ended.
    time: float
    #: The time and the objective of each improving solution, in order.
    solutions: tuple[tuple[float, float], ...] = ()


@dataclass
class KnownInstance:
    """A problem in a knowledge base, with its features and its recorded runs."""

    name: str
    #: Instances of one model. They are alike, so an honest test keeps them in one fold.
    family: str
    goal: Goal
    #: One for each of the knowledge base's feature names; NaN where it is missing.
    features: list[float]
    #: By the member's name. A run that is not there counts as one that found nothing.
    runs: dict[str, RecordedRun] = field(default_factory=dict)
    #: Its fold in the scenario that it came from.
    fold: int | None = None
    #: What its features took to compute, which a selector is charged; and whether computing them solved it.
    feature_seconds: float = 0.0
    presolved: bool = False


@dataclass
class KnowledgeBase:
    """Members are known by name only, so reading a knowledge base can never start a program."""

    time_limit: float
    members: list[str]
    feature_names: list[str]
    instances: list[KnownInstance] = field(default_factory=list)
    source: str = "<knowledge base>"
    #: What its reader had to leave out. It is not stored.
    notes: list[str] = field(default_factory=list)

    def warnings(self) -> list[str]:
        """Gaps are allowed, but they often come from a name that is spelt in two ways."""
        bare = [each.name for each in self.instances if not any(map(math.isfinite, each.features))]
        partial = [each.name for each in self.instances if len(each.runs) < len(self.members)]
        gaps = {"have no features": bare, "lack a run of some member": partial}
        return self.notes + [
            f"{len(names)} of {len(self.instances)} instances {gap}, such as '{names[0]}'"
            for gap, names in gaps.items()
            if names
        ]

    def needs_portfolio(self, member: str) -> InputError:
        cause = f"its member '{member}' is not built in; name the portfolio file with --strategies"
        return InputError(cause, self.source)

    def of_kind(self, optimising: bool) -> list[KnownInstance]:
        """Satisfaction and optimisation problems are measured differently, so they are learnt apart."""
        return [instance for instance in self.instances if (instance.goal != "satisfy") == optimising]


def numbered_features(count: int) -> list[str]:
    """The names of features that come as a plain list."""
    return [f"f{number}" for number in range(1, count + 1)]


def family_of(name: str) -> str:
    """The first word of a file's name: "queens" for data/queens-12.fzn and for Queens8."""
    last = re.split(r"[/\\]", name)[-1]
    word = re.match(r"\d*[^\W\d_]+", last)
    return word[0].lower() if word else re.sub(r"\d+", "0", last)
