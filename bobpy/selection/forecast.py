"""Turns a selector's advice into rounds for a live search, which may outlast the recorded runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bobpy.scheduler.modes.sunny import Plan, Turn
from bobpy.selection.knowledge import KnowledgeBase
from bobpy.selection.metrics import Table
from bobpy.selection.schedule import Lane, SelectorAdvice, parallelise, replay, stretch
from bobpy.selection.selectors import backup_of, fit

if TYPE_CHECKING:
    from bobpy.selection.planner import SunnySettings

#: The part of one core that goes, in later rounds, to the members that the advice leaves out, by how
#: many instances each closed. With it a wrong prediction delays the answer but cannot withhold it.
INSURANCE = 0.25


class Forecast:
    """The first round lasts as long as the recorded runs did. A problem that outlasts it is a hard one,
    so later rounds are learnt only from the instances that the first round's schedule would not close.
    """

    def __init__(
        self,
        base: KnowledgeBase,
        members: Sequence[str],
        optimising: bool,
        features: Mapping[str, float],
        time_left: float | None,
        settings: SunnySettings,
    ) -> None:
        self.members = members
        known = replace(base, members=[name for name in members if name in base.members])
        table = Table.of(known, base.of_kind(optimising), time_left)
        shared = [at for at, name in enumerate(base.feature_names) if name in features]
        self.table = table = replace(table, features=table.features[:, shared])
        self._point = np.array([[features[base.feature_names[at]] for at in shared]])
        self._index = [members.index(name) for name in known.members]
        self._backup = backup_of(table, settings.backup)
        self.first = self._later = self._advice(table, settings)
        if table.instances:
            lanes, hard = self.first.lanes(1), []
            for row, instance in enumerate(table.instances):
                runs = [instance.runs.get(name) for name in table.members]
                if replay(lanes, runs, (), table.limit).status != "closed":
                    hard.append(row)
            if hard:
                self._later = self._advice(table.rows(np.array(hard)), settings)

    def lanes(self, cores: int) -> tuple[list[Lane], list[Lane]]:
        """Of the first round and of the second, in the portfolio's numbering."""
        first, later = self._renumbered(self.first, cores), self._renumbered(self._later, cores)
        closed = self.table.column("proven").sum(axis=0).tolist()
        later = _admit(later, [(self._index[at], 1 + closed[at]) for at in self.table.ranking()], INSURANCE)
        return first, [stretch(lane, 2 * self.table.limit) for lane in later]

    def plan(self, cores: int) -> Plan:
        first, later = ([Turn(*turn) for lane in lanes for turn in lane] for lanes in self.lanes(cores))
        ranking = [*(self._index[at] for at in self.first.ranking), *range(len(self.members))]
        return Plan(first, later, list(dict.fromkeys(ranking)))

    def _advice(self, table: Table, settings: SunnySettings) -> SelectorAdvice:
        if not table.instances:
            everyone = list(range(len(table.members)))
            even = stretch([(member, 1.0) for member in everyone], table.limit)
            return SelectorAdvice(lambda cores: parallelise(even, cores, everyone), everyone)
        selector = fit(settings.selector, table, settings.neighbours, self._backup)
        return next(selector.advise(self._point))

    def _renumbered(self, advice: SelectorAdvice, cores: int) -> list[Lane]:
        lanes = [[(self._index[member], seconds) for member, seconds in lane] for lane in advice.lanes(cores)]
        strangers = [at for at in range(len(self.members)) if at not in self._index]
        lanes += [[(member, self.table.limit)] for member in strangers[: cores - len(lanes)]]
        # Nothing is known against a member without recorded runs, so it gets an even share.
        return _admit(lanes, [(member, 1.0) for member in strangers], len(strangers) / len(self.members))


def _admit(lanes: list[Lane], claims: Lane, share: float) -> list[Lane]:
    """The members that have no turn yet divide this share of the last core, as their claims say."""
    present = {member for lane in lanes for member, _ in lane}
    new = [(member, claim) for member, claim in claims if member not in present]
    if not new:
        return lanes
    length = sum(seconds for _, seconds in lanes[-1])
    return [*lanes[:-1], stretch(lanes[-1], (1 - share) * length) + stretch(new, share * length)]
