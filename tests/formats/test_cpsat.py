import gzip
from random import Random

import pytest
from ortools.sat import cp_model_pb2, sat_parameters_pb2

import bobpy
from bobpy.cli import main
from tests.formats.test_fuzz import RUNS, names_place_and_cause, with_other_bytes, with_other_words
from tests.support.cp_differential import check
from tests.support.cp_models import KINDS, RandomCpModel


def test_every_kind_of_constraint_is_drawn():
    fields = cp_model_pb2.ConstraintProto.DESCRIPTOR.oneofs_by_name["constraint"].fields
    assert {field.name for field in fields} - {*KINDS} == {"interval", "dummy_constraint"}


@pytest.mark.parametrize("kind", KINDS)
def test_random_models_agree_with_brute_force_and_cpsat(kind):
    counts = [check(seed) for seed in range(KINDS.index(kind), 25 * len(KINDS), len(KINDS))]
    assert len(set(counts)) > 5


@pytest.mark.parametrize("name", ["m.pb", "m.txt", "m.pb.txt", "m"])
def test_an_exported_model_is_solved_and_its_answer_checked(name, tmp_path, capfd):
    drawn, path = RandomCpModel(KINDS.index("all_diff")), tmp_path / name
    drawn.model.name = "with a name"
    drawn.model.clear_objective()
    drawn.model.export_to_file(str(path))
    assert main(["solve", str(path), "-a", "-p", "1"]) == 0
    (tmp_path / "answer").write_text(capfd.readouterr().out)
    path.write_bytes(
        gzip.compress(
            path.read_text().replace("\n", "\r\n").encode("utf-16") if "txt" in name else path.read_bytes()
        )
    )
    assert main(["check", str(path), str(tmp_path / "answer")]) == 0
    assert capfd.readouterr().out == f"valid: {len(drawn.solutions())} solutions\n"


def test_a_scale_an_offset_and_a_domain_of_the_objective(tmp_path):
    objective = "objective { vars: 0 coeffs: -2 offset: 3 scaling_factor: -0.5 domain: [-15, 0] }"
    (tmp_path / "m.txt").write_text(f'variables {{ name: "x" domain: [0, 9] }} {objective}')
    for strategies in ("model", "cpsat"):
        result = bobpy.solve(tmp_path / "m.txt", strategies=strategies)
        assert (result.status, result.objective, result.solution) == ("optimal", 5.5, {"x": 7})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"variables { domain: [0, 1] }\nconstraints { lineal {} }", r"m.pb.txt:2: .*lineal"),
        (b"variables { domain: [1, 0] }", "invalid"),
        (b"\x12\x7f\x01", "damaged"),
        (b"\x12\x00" + sat_parameters_pb2.SatParameters(num_workers=3).SerializeToString(), "other fields"),
    ],
)
def test_a_bad_file_gets_its_cause(content, cause, tmp_path, capfd):
    (tmp_path / "m.pb.txt").write_bytes(content)
    with pytest.raises(bobpy.InputError, match=cause):
        bobpy.load(tmp_path / "m.pb.txt")
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", ["m.pb", "m.txt"])
def test_a_damaged_file_gives_a_result_or_one_line(name, tmp_path, capfd):
    path, statuses = tmp_path / name, set()
    for seed in range(3 * RUNS):
        RandomCpModel(seed).model.export_to_file(str(path))
        random = Random(seed)
        damaged = (
            with_other_words(path.read_text(), random).encode()
            if name == "m.txt"
            else with_other_bytes(path.read_bytes(), random)
        )
        path.write_bytes(damaged)
        statuses.add(status := main(["solve", str(path), "--strategies", "model", "-p", "1", "-t", "200"]))
        out, err = capfd.readouterr()
        assert names_place_and_cause(err, path) if status else not err, (seed, err)
        if "----------" in out:
            (tmp_path / "answer").write_text(out)
            assert main(["check", str(path), str(tmp_path / "answer")]) == 0, seed
            capfd.readouterr()
    assert statuses == {0, 2}
