import gzip
import json
import math

import pytest

from bobpy.errors import InputError
from bobpy.selection import store
from bobpy.selection.importers import parse_pair, read_records
from bobpy.selection.knowledge import RecordedRun, family_of
from bobpy.selection.metrics import Table

RUNS = (
    "instance,solver,time,status\nqueens8,a,1.5,ok\nqueens8,b,60,timeout\nGröße1,a,2,crash\nGröße1,b,7,ok\n"
)
FEATURES = "instance,size,ratio\nqueens8,8,0.25\nGröße1,1200,?\nunused,1,1\n"
PAPER_RUNS = (
    "set/jobs/m.mzn_AND_set/jobs/1.dzn|a|min|sat|60|5.0|{u'8.0': 5.0, u'2.0': 9.0}\n"
    "set/jobs/m.mzn_AND_set/jobs/1.dzn|b|min|opt|3.0|4.0|{3: 4}\n"
    "set/normalized-ehi-1.xml.mzn_AND_NODATA|a|sat|sat|0.0|nan|{}\n"
)
PAPER_FEATURES = "set/jobs/m.mzn_AND_set/jobs/1.dzn|[1, 2.5e3]\n"
ARFF_HEAD = "% a comment\n@RELATION r\n@ATTRIBUTE instance_id STRING\n@attribute repetition NUMERIC\n"
SCENARIO = {
    "description.txt": "performance_type:\n    - runtime\nalgorithm_cutoff_time: 60\n",
    "algorithm_runs.arff": ARFF_HEAD + "@ATTRIBUTE algorithm STRING\n@ATTRIBUTE PAR10 NUMERIC\n"
    "@ATTRIBUTE runstatus {ok, timeout, memout}\n@DATA\n"
    "'p, 1',1,a,2.5,ok\n'p, 1',2,a,9,ok\n'p, 1',1,b,600,memout\n",
    "feature_values.arff": ARFF_HEAD
    + "@ATTRIBUTE 'a size' NUMERIC\n@ATTRIBUTE y REAL\n@data\n'p, 1',1,4,?\n",
    "cv.arff": ARFF_HEAD + '@ATTRIBUTE fold NUMERIC\n@DATA\n"p, 1",1,7\n',
}


def pair(runs, features, limit=None):
    return parse_pair((runs, "runs"), (features, "features"), limit)


def content(base):
    return repr((base.time_limit, base.members, base.feature_names, base.instances))


def test_csv():
    base = pair(RUNS, FEATURES)
    first, second = base.instances
    assert (base.time_limit, base.members, base.feature_names) == (60, ["a", "b"], ["size", "ratio"])
    assert (first.family, first.features) == ("queens", [8, 0.25])
    assert first.runs == {"a": RecordedRun("closed", 1.5), "b": RecordedRun("open", 60)}
    assert second.runs["a"] == RecordedRun("failed", 2) and math.isnan(second.features[1])


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: text.replace(",", "\t").encode(),
        lambda text: text.replace(",", " , ").encode(),
        lambda text: ("Results, March\n\n" + text + ",,,\n").encode(),
        lambda text: ("sep=;\n" + text.replace(",", ";").replace("\n", ";;\n")).encode(),
        lambda text: text.replace("instance", "Instance ID").encode(),
        lambda text: (text + text).replace("?", "").encode(),
        lambda text: text.replace("ö", "o\u0308").encode(),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_csv_however_it_was_saved(tmp_path, save):
    (tmp_path / "runs.csv").write_bytes(save(RUNS))
    (tmp_path / "features.csv").write_bytes(save(FEATURES))
    assert content(read_records([tmp_path])) == content(pair(RUNS, FEATURES))


def test_a_grid_of_times_with_families_and_folds():
    (instance,) = pair(
        "instance,family,a,b,c\nqueens8,board,1,60,\n", "instance,fold,x\nqueens8,3,1\n", 60
    ).instances
    assert (instance.family, instance.fold) == ("board", 3)
    assert instance.runs == {
        "a": RecordedRun("closed", 1),
        "b": RecordedRun("open", 60),
        "c": RecordedRun("open", 60),
    }


def test_a_solution_counts_though_its_run_was_stopped_late():
    runs = "instance,solver,goal,status,time,objective\nqueens8,a,max,sat,60.2,5\nqueens8,b,max,sat,60.1,9\n"
    base = pair(runs, FEATURES, 60)
    assert Table.of(base, base.instances).column("score").tolist() == [[0.25, 0.75]]


def test_a_solution_does_not_count_under_a_lower_limit_than_its_run_had():
    runs = "instance,solver,goal,status,time,objective\nqueens8,a,max,sat,60,5\nqueens8,b,max,opt,9,9\n"
    base = pair(runs, FEATURES, 10)
    assert Table.of(base, base.instances).column("score").tolist() == [[0, 1]]


def test_a_wide_table_with_semicolons():
    titles = ";".join(f"a long name for feature {at}" for at in range(6000))
    assert pair(RUNS, f"instance;{titles}\nqueens8{';,5' * 6000}").instances[0].features == [0.5] * 6000


def test_the_papers_files():
    base = pair(PAPER_RUNS, PAPER_FEATURES)
    jobs, other = base.instances
    assert (base.time_limit, jobs.family, other.family, jobs.features) == (60, "jobs", "ehi", [1, 2500])
    assert jobs.runs == {
        "a": RecordedRun("open", 60, ((2, 9), (8, 5))),
        "b": RecordedRun("closed", 3, ((3, 4),)),
    }
    assert other.runs == {"a": RecordedRun("closed", 0)} and all(map(math.isnan, other.features))


def test_what_is_left_out_or_missing_is_told():
    assert pair(RUNS + "lone,a,1,ok\n", "instance,x,remark\nqueens8,1,easy\nlone,2,\n").warnings() == [
        "features: left out what holds no number: 'remark'",
        "1 of 3 instances have no features, such as 'Größe1'",
        "1 of 3 instances lack a run of some member, such as 'lone'",
    ]


def test_aslib(tmp_path):
    for name, text in SCENARIO.items():
        (tmp_path / name).write_text(text)
    base = read_records([tmp_path])
    (instance,) = base.instances
    assert (base.time_limit, base.feature_names, instance.name, instance.fold) == (
        60,
        ["a size", "y"],
        "p, 1",
        7,
    )
    assert instance.runs == {"a": RecordedRun("closed", 2.5), "b": RecordedRun("open", 60)}
    (tmp_path / "description.txt").write_text("algorithm_cutoff_time: 1.2e+03 # seconds\n")
    assert read_records([tmp_path]).time_limit == 1200
    (tmp_path / "description.txt").write_text("performance_type: solution_quality\n")
    with pytest.raises(InputError, match="only runtime scenarios"):
        read_records([tmp_path])


@pytest.mark.parametrize(
    ("runs", "features", "message"),
    [
        (RUNS.replace("1.5", "fast"), FEATURES, "runs:2: 'fast' is not a plain number"),
        (RUNS.replace("1.5", '"1,500"'), FEATURES, "runs:2: '1,500' can be read in two ways"),
        (RUNS, "instance;x;y\nqueens8;1,200;0.25\n", "features:2: '1,200' can be read in two ways"),
        (RUNS.replace("1.5", "-1"), FEATURES, "runs:2: a time must be"),
        (RUNS.replace("crash", "crush"), FEATURES, "runs:4: unknown status 'crush'; did you mean 'crash'"),
        (RUNS + "queens8,a,9,ok\n", FEATURES, "runs:6: a second, different run"),
        (RUNS.replace("timeout", "ok"), FEATURES, "give it with -t"),
        (RUNS, FEATURES.replace(",0.25", ""), "features:2: expected 3 cells and found 2"),
        (RUNS, "instance,x\nother,1\n", "features: it describes none of the instances"),
        (RUNS, "a,b\n1,2\n", "features: found no header row"),
        (PAPER_RUNS + "x|y\n", PAPER_FEATURES, "runs:4: expected instance|solver"),
        (PAPER_RUNS, PAPER_FEATURES + "x|[1]\n", "features:2: expected 2 features and found 1"),
    ],
)
def test_refusals_name_the_place_and_the_cause(runs, features, message):
    with pytest.raises(InputError) as error:
        pair(runs, features)
    assert message in str(error.value)


@pytest.mark.parametrize("name", ["x.kb", "x.kb.gz"])
def test_a_knowledge_base_comes_back_as_it_was_saved(tmp_path, name):
    base = pair(PAPER_RUNS, PAPER_FEATURES)
    base.instances[0].fold = 2
    store.save(base, tmp_path / name)
    assert content(store.load(tmp_path / name)) == content(base)


def test_a_newer_version_is_refused():
    with pytest.raises(InputError, match="version 2"):
        store.parse(json.dumps({"format": store.FORMAT, "version": 2}), "x.kb")


@pytest.mark.parametrize(
    ("name", "family"), [("data/Queens-12.fzn", "queens"), ("2DPack_3", "2dpack"), ("25_04", "0_0")]
)
def test_family(name, family):
    assert family_of(name) == family
