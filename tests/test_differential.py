import pytest

from tests.support.differential import check


@pytest.mark.parametrize("first", range(0, 2640, 440))
def test_whole_runs_agree_with_brute_force(first):
    outcomes = [check(seed) for seed in range(first, first + 440)]
    assert len({outcome.label for outcome in outcomes}) > 8
    assert sum(outcome.split for outcome in outcomes) > 0.75 * len(outcomes)


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(14499, id="boxes that the native constraint lets overlap"),
        pytest.param(23187, id="the same when counting"),
        pytest.param(140191, id="a cumulative whose energies overflow"),
        pytest.param(168075, id="a huge domain on an expression with one value"),
    ],
)
def test_rare_faults_of_the_engine(seed):
    assert check(seed, plain=True).label != "refused"
