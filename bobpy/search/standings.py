"""How CP-SAT's kinds of search, and the ways to split a subtree, have done against each other.

Workers hold duels: two of them solve the same subtree. The scheduler keeps the standings of all the duels,
and each worker uses the leaders.
"""

from collections.abc import Mapping, Sequence
from math import log, sqrt
from random import Random
from typing import NamedTuple

#: Until there has been a duel, the first of each leads.
KINDS = ("full-lp", "no-lp", "core", "fixed", "lp")
WAYS = ("degree", "order", "lookahead")
#: Subtrees differ and grow, so a standing is about the mean of only so many of the latest duels.
_MEMORY = 4
#: The spread of one duel's outcome, as a logarithm.
_NOISE = 0.7


class Standing(NamedTuple):
    """That of one kind or way."""

    #: The logarithm of the time that it takes. Only differences mean anything.
    slowness: float = 0.0
    duels: int = 0


class Duel(NamedTuple):
    """Two kinds, or two ways, on one subtree."""

    leader: str
    challenger: str
    #: The challenger's time over the leader's. The time of one that was cut off is a guess.
    ratio: float


Standings = Mapping[str, Standing]


def after(standings: Standings, duel: Duel) -> Standings:
    first, second = (standings.get(name, Standing()) for name in duel[:2])
    error = first.slowness + log(duel.ratio) - second.slowness
    return {
        **standings,
        duel.leader: Standing(first.slowness, first.duels + 1),
        duel.challenger: Standing(second.slowness + error / min(second.duels + 1, _MEMORY), second.duels + 1),
    }


def reopened(standings: Standings) -> Standings:
    """For a problem that has changed: the order stays, but it will be challenged as if it were new."""
    return {name: Standing(standing.slowness, 1) for name, standing in standings.items()}


def leader(standings: Standings, names: Sequence[str]) -> str:
    return min((name for name in names if name in standings), key=standings.__getitem__, default=names[0])


def challenger(standings: Standings, names: Sequence[str], rng: Random) -> str | None:
    """One that has not been tried, or else one that may yet be the best. The surer its loss, the rarer."""
    first = leader(standings, names)
    others = [name for name in names if name != first]
    if untried := [name for name in others if name not in standings]:
        return rng.choice(untried)
    hopes = {
        name: rng.gauss(standings[name].slowness, _NOISE / sqrt(standings[name].duels)) for name in others
    }
    hopeful = [name for name in others if hopes[name] < standings[first].slowness]
    return min(hopeful, key=hopes.__getitem__, default=None)
