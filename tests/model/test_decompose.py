import pytest

from bobpy.model.decompose import Native, decompose
from bobpy.model.domain import Domain
from bobpy.model.flat import CORE, Flat
from bobpy.model.globals import GLOBALS
from bobpy.model.problem import Constraint


def tour():
    return Flat([Domain.range(0, 9)] * 4, [Constraint("circuit", ((0, 1, 2, 3), 1), line=7)])


def test_nothing_is_copied_when_all_is_kept():
    flat = tour()
    assert decompose(flat, dict.fromkeys(GLOBALS, Native())) is flat


def test_the_original_is_untouched_and_the_copy_is_core():
    flat = tour()
    copy = decompose(flat, {})
    assert flat == tour()
    assert {c.name for c in copy.constraints} <= CORE.keys()
    assert {c.line for c in copy.constraints} == {7}
    assert all(domain.bounded for domain in copy.domains)


def test_globals_that_a_rule_posts_are_offered_in_turn():
    copy = decompose(tour(), {"all_different": Native()})
    assert [c.name for c in copy.constraints if c.name in GLOBALS] == ["all_different"]


@pytest.mark.parametrize(
    "constraint",
    [
        Constraint("cumulative", (tuple(range(10)), (10,) * 10, (10,) * 10, 11)),
        Constraint("all_different", (tuple(range(10)),)),
        Constraint("all_different_except_0", (tuple(range(10)),)),
    ],
    ids=lambda constraint: constraint.name,
)
def test_size_does_not_grow_with_the_width_of_the_domains(constraint):
    domains = [Domain.range(0, 10**12)] * 10 + [Domain.range(2, 2), Domain.range(5, 5)]
    assert 0 < len(decompose(Flat(domains, [constraint]), {}).constraints) < 400
