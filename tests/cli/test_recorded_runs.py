"""Damaged, oversized and differently saved records, through the command line."""

import gzip
import json
import os
import random
import re
import resource

import pytest

from bobpy.cli import main
from bobpy.errors import InputError
from bobpy.selection import limits, store
from tests.support.records import specialists
from tests.support.runs import run

CASES = 2 * int(os.environ.get("BOBPY_TEST_SEEDS", 30))
NAMES = ["queens8", "queens9", "Größe1", "Größe2"]
ARFF = "@RELATION r\n@ATTRIBUTE instance_id STRING\n@ATTRIBUTE repetition NUMERIC\n"


def rows(*patterns):
    return "".join(f"{p.format(name=name, n=n)}\n" for n, name in enumerate(NAMES, 1) for p in patterns)


FEATURES = "instance,size,ratio,fold\n" + rows("{name},{n}0,0.{n}5,{n}")
SAMPLES = {
    "rows": {
        "runs.csv": "instance,solver,time,status,goal,objective\n"
        + rows("{name},a,{n}.5,opt,max,7", "{name},b,60,sat,max,{n}"),
        "features.csv": FEATURES,
    },
    "grid": {"runs.csv": "instance,a,b\n" + rows("{name},{n}.25,{n}9"), "features.csv": FEATURES},
    "sunny-cp": {
        "runs.txt": rows("{name}|a|min|sat|60|5|{{u'8.0': 5.0, 2: 9}}", "{name}|b|min|opt|{n}|4|{{{n}: 4}}"),
        "features.txt": rows("{name}|[{n}, 2.5e3]"),
    },
    "aslib": {
        "description.txt": "performance_type:\n  - runtime\nalgorithm_cutoff_time: 60\n",
        "algorithm_runs.arff": f"{ARFF}@ATTRIBUTE algorithm STRING\n@ATTRIBUTE runtime NUMERIC\n"
        "@ATTRIBUTE runstatus {ok, crash}\n@DATA\n" + rows("'{name}',1,a,{n}.5,ok", "{name},1,b,3,crash"),
        "feature_values.arff": f"{ARFF}@ATTRIBUTE 'a size' REAL\n@DATA\n" + rows("{name},1,{n}"),
        "cv.arff": f"{ARFF}@ATTRIBUTE fold NUMERIC\n@DATA\n" + rows("{name},1,{n}"),
    },
}
PIECES = [
    *"\n,;|\"'{}[]:-.09e? \\\0\x1b²٣",
    *("", "0", "-1", "nan", "inf", "1e999", "1.7e308", "-1.7e308", "5e-324", "null", "true", "[]", "{}"),
    *("instance", "closed", "failed", "max", "\\ud800", "[" * 900, "9" * 5000, "x" * 5000),
]


def write(folder, files, save=str.encode):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_bytes(save(text))
    return str(folder)


def damaged(data, rng):
    for _ in range(rng.choice((1, 1, 2, 4))):
        pattern = rng.choice((rb"[\d.]+", rb"[\d.]+", rb"\w+", rb"[^\n]*\n", rb"(?s).", rb"(?s).{1,20}"))
        start, end = rng.choice([match.span() for match in re.finditer(pattern, data)] or [(0, 0)])
        piece = rng.choice((rng.choice(PIECES).encode(),) * 8 + (data[start:end] * 2, rng.randbytes(2)))
        data = data[:start] + piece + data[end:]
    if rng.random() < 0.05:
        data = gzip.compress(data, mtime=0)[: rng.choice((None, 5, -20))]
    return data


@pytest.fixture
def outcome(capsys, monkeypatch):
    """Standard output if the command gave a result, None if it refused in one short line."""
    monkeypatch.setenv("BOBPY_TRACEBACK", "1")

    def running(*words):
        status = main(list(map(str, words)))
        out, err = capsys.readouterr()
        lines = err.splitlines()
        assert status in (0, 2) and all(len(line) < 1000 and line.isprintable() for line in lines)
        assert status == 0 or (not out and re.match(r"bobpy: .*\w+ \w+", lines[-1]))
        assert not re.search(r"NaN|Infinity|\bnan\b", out)
        return out if status == 0 else None

    return running


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SAMPLES)
def test_fuzzed_imports(kind, tmp_path, outcome):
    accepted, kb = 0, tmp_path / "x.kb"
    for seed in range(CASES):
        rng, folder = random.Random(seed), write(tmp_path / "records", SAMPLES[kind])
        victim = tmp_path / "records" / rng.choice(list(SAMPLES[kind]))
        victim.write_bytes(damaged(victim.read_bytes(), rng))
        limit = ["-t", 60000] if kind == "grid" or seed % 2 else []
        kb.unlink(missing_ok=True)
        if outcome("train", "--import", folder, "-o", kb, *limit) is not None:
            accepted += 1
            assert store.load(kb).instances
            outcome("evaluate", kb, "--json", "--folds", 2, "--split", rng.choice(("random", "scenario")))
    assert 0 < accepted < CASES


@pytest.mark.filterwarnings("error")
def test_fuzzed_knowledge_bases(tmp_path, outcome):
    kb, problem, accepted = tmp_path / "x.kb", tmp_path / "p.fzn", 0
    outcome("train", "--import", write(tmp_path / "records", SAMPLES["sunny-cp"]), "-o", kb)
    whole = kb.read_bytes().replace(b'"a"', b'"min"').replace(b'"b"', b'"max"').replace(b"f1", b"v_num_vars")
    problem.write_text("var 1..3: x; solve minimize x;")
    for seed in range(3 * CASES):
        kb.write_bytes(damaged(whole, random.Random(seed)))
        outcome("evaluate", kb, "--json", "--folds", 2)
        flags = "--mode", "sunny", "--kb", kb, "--selector", ("sunny", "greedy")[seed % 2], "-p", 1
        accepted += outcome("solve", problem, *flags, "--show-schedule") is not None
    assert 0 < accepted < 3 * CASES


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_records_and_knowledge_bases_however_they_were_saved(kind, encoding, tmp_path, outcome):
    def save(text):
        return text.replace("\n", "\r\n").encode(encoding)

    plain, other, kb = tmp_path / "plain.kb", tmp_path / "other.kb", tmp_path / "é à" / "ma base.kb"
    outcome("train", "--import", write(tmp_path / "plain", SAMPLES[kind]), "-t", 60000, "-o", plain)
    outcome("train", "--import", write(kb.parent, SAMPLES[kind], save), "-t", 60000, "-o", other)
    assert [each.name for each in store.load(plain).instances] == NAMES
    assert other.read_bytes() == plain.read_bytes()
    kb.write_bytes(save(json.dumps(json.loads(plain.read_text()), ensure_ascii=False, indent=1)))
    assert store.load(kb).instances == store.load(plain).instances


def columns(count):
    return ",".join(f"c{at}" for at in range(count))


def diagonal(count):
    return "instance,solver,time\n" + "".join(f"p{at},s{at % 1000},1\n" for at in range(count))


@pytest.mark.parametrize(
    ("runs", "features", "message"),
    [
        (diagonal(1001), FEATURES, "runs.csv:1002: there are more runs"),
        (f"instance,{columns(1025)}\np{',1' * 1025}", FEATURES, "more members than the limit of 1,024"),
        (diagonal(1), f"instance,{columns(10_001)}", "more features than the limit of 10,000"),
        (diagonal(1), f"instance,{columns(20_001)}", "more columns than"),
        ("instance,a\n" + "".join(f"p{n},1\n" for n in range(1001)), f"instance,{columns(10_000)}", "values"),
        (diagonal(1) + "\n" * limits.LINES, FEATURES, "more lines than"),
        (diagonal(1) + "," * 1_000_001, FEATURES, "runs.csv:3: the line is longer"),
        (diagonal(1) + '"a\nb",' * 300_000, FEATURES, "a row is longer"),
        (diagonal(1) + f"p,s,{'1' * 130_000}x", FEATURES, "is not a plain number"),
    ],
    ids=lambda value: value[-25:],
)
def test_limits(runs, features, message, tmp_path, capsys):
    folder = write(tmp_path, {"runs.csv": runs, "features.csv": features})
    assert main(["evaluate", folder, "-t", "1000"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gzip.compress(b" " * (1 << 20), 1) * 65, "the limit of 64 MiB"),
        (lambda: gzip.compress(b'{"a":[' + b"[[]]," * 12_000_000, 1), "more entries than"),
        (lambda: b'{"a":' + b"[" * 100_000, "nesting is too large"),
    ],
)
def test_a_small_file_cannot_ask_for_much_memory(make, message, tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))

    (tmp_path / "x.kb").write_bytes(make())
    done = run("evaluate", tmp_path / "x.kb", preexec_fn=cap, environment={"OPENBLAS_NUM_THREADS": "1"})
    assert done.returncode == 2 and message in done.stderr


def test_a_knowledge_base_that_could_not_be_read_again_is_not_saved(tmp_path, monkeypatch):
    path = tmp_path / "x.kb"
    store.save(specialists(3), path)
    monkeypatch.setattr(limits, "FILE_BYTES", path.stat().st_size)
    with pytest.raises(InputError, match="not saved"):
        store.save(specialists(4), path)
    assert len(store.load(path).instances) == 3
