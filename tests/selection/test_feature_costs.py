import pytest

from bobpy.errors import InputError
from bobpy.selection import store
from bobpy.selection.evaluation import SINGLE_BEST, Trial, evaluate
from bobpy.selection.importers import read_records

NAMES = "abcd"


def scenario(folder, costs, outcomes=("ok,ok",) * 4):
    """One solver, which needs 4 s of the 10 for each instance."""

    def arff(stem, columns, rows):
        header = [f"@ATTRIBUTE {name} STRING" for name in ("instance_id", "repetition", *columns)]
        lines = [f"{name},1,{row}" for name, row in zip(NAMES, rows)]
        (folder / f"{stem}.arff").write_text("\n".join(["@RELATION r", *header, "@DATA", *lines]))

    (folder / "description.txt").write_text("algorithm_cutoff_time: 10\n")
    arff("algorithm_runs", ("algorithm", "runtime", "runstatus"), ["only,4,ok"] * 4)
    arff("feature_values", ("size",), "1234")
    arff("feature_costs", ("basic", "probing"), costs)
    arff("feature_runstatus", ("basic", "probing"), outcomes)
    return read_records([str(folder)], None)


def test_a_selector_pays_for_features_and_the_single_best_solver_does_not(tmp_path):
    base = scenario(tmp_path, ["1,2", "0.5,?", "3,4", "1,5"], ["ok,ok"] * 3 + ["presolved,other"])
    store.save(base, tmp_path / "imported.kb")
    for read in (base, store.load(tmp_path / "imported.kb")):
        (evaluation,) = evaluate(read, Trial(["sunny"], [1], folds=2), print)
        par10 = {row.name: row.measures[:, -1].tolist() for row in evaluation.rows}
        assert (par10[SINGLE_BEST], par10["sunny"]) == ([4, 4, 4, 4], [7, 4.5, 100, 1])


def test_a_negative_cost_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match=r"feature_costs.arff:8: a feature cost is negative"):
        scenario(tmp_path, ["1,2", "-1,2", "1,2", "1,2"])
