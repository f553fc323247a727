import contextlib
import errno
import hashlib
import json
import os
from itertools import islice

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bobpy
from bobpy.formats.flatzinc.parser import parse
from bobpy.run.options import Options
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.session import Session
from bobpy.scheduler.scheduler import Scheduler
from tests.support import brute
from tests.support.forcing import StopAfter
from tests.support.links import restless
from tests.support.random_models import queens, random_problem
from tests.support.runs import INSTANCES, ROOT

QUICKLY = {"runner": "thread", "cores": 2, "strategies": 2}
STORED = ROOT / "tests" / "api" / "stored"


def briefly(problem, task, path, reports=3):
    """Go on from the checkpoint, if there is one, for a few reports."""
    options = Options(checkpoint=path, resume=path if path.exists() else None, deterministic=True, **QUICKLY)
    session = Session(ProblemInstance(problem), task, options)
    session.observers.append(StopAfter(session, reports))
    with restless():
        rows = [row for batch in session.batches() for row in batch]
    return rows, session.result()


def runs_to_finish(seed, path):
    problem = random_problem(seed, names=["int_lin_ne", "set_in_reif", "int_le_reif"])
    task, listed, runs = "enumerate" if problem.goal == "satisfy" else "optimise", [], 0
    while True:
        rows, result = briefly(problem, task, path, reports=4)
        listed, runs = listed + rows, runs + 1
        assert runs < 1500
        if result.status not in ("satisfied", "unknown"):
            break
    if task == "enumerate":
        assert len(listed) == len(set(listed)) == result.count == len(brute.solutions(problem))
    else:
        assert result.objective == brute.optimum(problem)
    return runs


def test_a_chain_of_short_runs_gives_the_whole_answer(tmp_path):
    """Each run does the same work, so a chain can only end if each goes on from the last."""
    assert sum(runs_to_finish(seed, tmp_path / str(seed)) > 2 for seed in range(25)) >= 5


@pytest.mark.parametrize("kind", ["problem", "tree"])
def test_a_loop_that_is_left_early_loses_and_repeats_nothing(tmp_path, kind):
    grow = lambda bits: [(*bits, 0), (*bits, 1)] if len(bits) < 5 else []  # noqa: E731
    tree = bobpy.Tree(root=(), children=grow, is_solution=lambda bits: len(bits) == 5)
    instance, path, found = parse(queens(7)) if kind == "problem" else tree, tmp_path / "saved", []
    for _ in range(6):
        with bobpy.solutions(instance, cores=2, checkpoint=path, resume=path if found else None) as search:
            found += map(str, islice(search, 9))
    assert len(found) == len(set(found)) == search.result.count == {"problem": 40, "tree": 32}[kind]
    assert search.result.status == "complete"


def test_a_state_that_an_exception_left_half_changed_is_not_saved(saved, monkeypatch):
    def interrupt(scheduler, report):
        scheduler.state.solutions += 1000
        raise KeyboardInterrupt

    with monkeypatch.context() as patches, pytest.raises(KeyboardInterrupt):
        patches.setattr(Scheduler, "_take_report", interrupt)
        bobpy.count(parse(queens(7)), checkpoint=saved, resume=saved, **QUICKLY)
    assert bobpy.count(parse(queens(7)), resume=saved, **QUICKLY).count == 40


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "saved"
    assert briefly(parse(queens(7), "seven.fzn"), "count", path)[1].status != "complete"
    return path


def test_a_finished_search_resumes_to_its_answer(saved):
    for _ in range(2):
        result = bobpy.count(parse(queens(7)), checkpoint=saved, resume=saved, **QUICKLY)
        assert (result.status, result.count) == ("complete", 40)


def test_a_checkpoint_of_another_problem_or_task_is_refused_by_name(saved):
    with pytest.raises(bobpy.InputError, match=r"saved: .* another problem \(seven.fzn\), not of eight.fzn"):
        bobpy.count(parse(queens(8), "eight.fzn"), resume=saved)
    with pytest.raises(bobpy.InputError, match="of a run to count, and this one is to decide"):
        bobpy.solve(parse(queens(7)), resume=saved)


@pytest.mark.parametrize("damage", [lambda b: b[:-20], lambda b: b.replace(b'"<="', b'">="'), lambda b: b""])
def test_a_damaged_checkpoint_is_refused_by_name(saved, damage):
    saved.write_bytes(damage(saved.read_bytes()))
    with pytest.raises(bobpy.InputError, match=r"saved: .*damaged"):
        bobpy.count(parse(queens(7)), resume=saved)


def test_a_full_disk_leaves_the_previous_checkpoint_whole(saved, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    session = Session(
        ProblemInstance(parse(queens(7))), "count", Options(checkpoint=saved, resume=saved, **QUICKLY)
    )
    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    list(session.batches())
    assert session.result().count == 40
    assert "No space left on device" in session.result().notes[0]
    assert (saved.read_bytes(), os.listdir(saved.parent)) == (before, ["saved"])


def test_a_new_run_does_not_overwrite_a_file_that_is_no_checkpoint(tmp_path):
    (tmp_path / "model.fzn").write_text(queens(4))
    with pytest.raises(bobpy.InputError, match="is not a checkpoint"):
        bobpy.solve(tmp_path / "model.fzn", checkpoint=tmp_path / "model.fzn")
    assert (tmp_path / "model.fzn").read_text() == queens(4)


def test_checkpoints_of_format_1_still_open():
    counted = bobpy.count(INSTANCES / "queens-10.fzn", resume=STORED / "queens-10-count-v1.ckpt", **QUICKLY)
    best = bobpy.solve(INSTANCES / "golomb-8.fzn", resume=STORED / "golomb-8-v1.ckpt", **QUICKLY)
    assert (counted.status, counted.count, best.status, best.objective) == ("complete", 724, "optimal", 34)


JUNK = st.recursive(
    st.none() | st.integers(-2, 99) | st.sampled_from(["<=", "x", 1e400]), st.lists, max_leaves=6
)


@settings(max_examples=150)
@given(st.data())
def test_any_content_with_a_right_checksum_gives_a_result_or_a_refusal(tmp_path_factory, data):
    fields = holder = json.loads((STORED / "golomb-8-v1.ckpt").read_text().splitlines()[0])
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not (holder[key] and isinstance(holder[key], dict | list)) or data.draw(st.integers(0, 4)) == 0:
            break
        holder = holder[key]
    holder[key] = data.draw(JUNK)
    body, path = json.dumps(fields).encode(), tmp_path_factory.getbasetemp() / "fuzzed.ckpt"
    path.write_bytes(body + b"\n" + hashlib.sha256(body).hexdigest().encode())
    with contextlib.suppress(bobpy.InputError):
        assert bobpy.solve(INSTANCES / "golomb-8.fzn", resume=path, time_limit=0.02, **QUICKLY).status
