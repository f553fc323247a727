import pytest
from ortools.sat.python import cp_model

import bobpy
from bobpy.engines.cpsat import overflow
from bobpy.engines.cpsat.overflow import float_bounds_are_exact, overflow_risk
from bobpy.run.preparation import problem_of
from tests.formats.test_cpsat_checker import prepared
from tests.support.cp_models import KINDS, RandomCpModel
from tests.support.large_numbers import HORIZON, PRESOLVE_REPAIR, drawn, schedule

NO_PRESOLVE = {"cp_model_presolve": False}


def solved(model, parameters):
    solver = cp_model.CpSolver()
    for name, value in {"num_workers": 1, "absolute_gap_limit": 0, **parameters}.items():
        setattr(solver.parameters, name, value)
    solver.solve(model)
    return solver.response_proto


def is_proof_false(model, candidates, parameters):
    def cost(values):
        return sum(w * values[v] for w, v in zip(model.proto.objective.coeffs, model.proto.objective.vars))

    checker, response = prepared(model), solved(model, parameters)
    best = min(cost(values) for values in candidates if not checker.violation(values))
    return response.status == cp_model.INFEASIBLE or cost(list(response.solution)) > best


@pytest.mark.parametrize(
    ("family", "seed", "parameters"),
    [
        pytest.param("borderline", 4940, {}, id="an equation with large coefficients"),
        pytest.param("borderline", 6345, NO_PRESOLVE, id="the smallest product, 2^63"),
        pytest.param("indirect", 599, {}, id="a list of large constants"),
        pytest.param("indirect", 787, {}, id="a product of variables with gaps"),
        pytest.param("indirect", 3791, {}, id="a large divisor"),
        pytest.param("switches", 3054, {}, id="a factor that is far from 0"),
        pytest.param("gaps", 230, {}, id="a gap in a domain"),
        pytest.param("gaps", 248, {}, id="a table"),
    ],
)
def test_a_false_proof_from_an_overflowing_product_is_not_believed(family, seed, parameters):
    model, candidates = drawn(family, seed)
    assert is_proof_false(model, candidates, parameters)
    assert overflow_risk(prepared(model), repaired=True)


@pytest.mark.parametrize("seed", [2126, 411, 262, 2339], ids=["enforced", "big M", "just past 2^31", "plain"])
def test_heavy_booleans_are_believed_only_with_the_repair(seed):
    model, candidates = drawn("budgets", seed)
    assert is_proof_false(model, candidates, {}) and not is_proof_false(model, candidates, PRESOLVE_REPAIR)
    assert overflow_risk(prepared(model)) and not overflow_risk(prepared(model), repaired=True)
    translated = problem_of(model)
    translated.cpsat = None
    truth = bobpy.solve(model, strategies="model", cores=1).objective
    assert bobpy.solve(model, strategies="cpsat").objective == truth
    assert bobpy.solve(translated, strategies="cpsat").objective == truth
    status = (solver := bobpy.CpSolver()).solve(model)
    assert status == cp_model.OPTIMAL and solver.objective_value == (truth or 0)


@pytest.mark.parametrize("form", ["domain", "element", "table", "equations", "factor", "divisor"])
@pytest.mark.parametrize(("gap", "risky"), [(1000, False), (10**7, True)])
def test_a_hidden_coefficient_counts_in_each_sum_of_its_variable(form, gap, risky, monkeypatch):
    monkeypatch.setattr(overflow, "_BLOCK", 2)
    model = cp_model.CpModel()
    wide, chosen, values = model.new_int_var(0, HORIZON, ""), model.new_bool_var(""), [5, 5 + gap]
    domain = cp_model.Domain.from_values(values) if form == "domain" else cp_model.Domain(0, 10**8)
    x = model.new_int_var_from_domain(domain, "")
    if form == "element":
        model.add_element(chosen, values, x)
    elif form == "table":
        model.add_allowed_assignments([chosen, x], list(enumerate(values)))
    elif form == "equations":
        for literal, value in zip((chosen, ~chosen), values):
            model.add(x == value).only_enforce_if(literal)
    elif form == "factor":
        model.add_multiplication_equality(x, chosen, model.new_int_var(gap, gap + 3, ""))
    elif form == "divisor":
        model.add_modulo_equality(x, model.new_int_var(0, 10**8, ""), gap)
    position = model.add(x + wide != 77).with_name("apart").index
    reason = (
        f"the numbers in constraint {position} ('apart') are too large for CP-SAT's proofs to be reliable"
    )
    assert overflow_risk(prepared(model)) == (reason if risky else None)


def test_schedules_with_a_wide_horizon_are_ordinary():
    assert [seed for seed in range(60) if overflow_risk(prepared(schedule(seed, HORIZON)))] == []


@pytest.mark.parametrize(("size", "price"), [(10**9, 2000), (2**31, 2000), (HORIZON, 30)])
def test_wide_domains_with_everyday_coefficients_are_ordinary(size, price):
    model = cp_model.CpModel()
    xs, switch = [model.new_int_var(-size, size, "") for _ in range(20)], model.new_bool_var("")
    model.add(sum((price - at) * x for at, x in enumerate(xs)) == 12345)
    for big_m in (10**6, size, 4 * size):
        model.add(xs[0] + 5 <= xs[1] + big_m * (1 - switch))
    model.add_multiplication_equality(xs[2], xs[3], switch)
    model.add_division_equality(*(model.new_int_var(0, size, "") for _ in range(2)), 3600)
    model.add(sum(xs) != 3).only_enforce_if(switch)
    model.minimize(10_000 * sum(xs) + 10**12 * switch)
    assert overflow_risk(prepared(model)) is None


def test_a_weighted_sum_is_as_small_as_its_bound():
    model = cp_model.CpModel()
    total, *lateness = (model.new_int_var(0, HORIZON, "") for _ in range(200))
    model.add(total == sum(1000 * late for late in lateness))
    assert overflow_risk(prepared(model)) is None
    model.add(total == sum(1000 * late for late in lateness)).only_enforce_if(model.new_bool_var(""))
    assert "constraint 1 " in overflow_risk(prepared(model))


def test_small_models_of_every_kind_are_ordinary():
    models = [cp_model.CpModel(), *(RandomCpModel(seed).model for seed in range(8 * len(KINDS)))]
    for model in models:
        checker = prepared(model)
        assert overflow_risk(checker) is None
        assert float_bounds_are_exact(checker) == model.proto.has_objective()


def test_a_float_bound_past_the_optimum_is_not_believed():
    model = cp_model.CpModel()
    model.minimize(model.new_int_var(2**53 + 3, 2**53 + 9, ""))
    assert solved(model, {}).best_objective_bound > 2**53 + 3
    assert not overflow_risk(prepared(model)) and not float_bounds_are_exact(prepared(model))


@pytest.mark.parametrize(
    ("base", "offset", "exact"), [(HORIZON, 10**9, True), (10**17, 0, False), (0, 10**17, False)]
)
def test_bounds_are_withheld_where_large_terms_cancel(base, offset, exact):
    model = cp_model.CpModel()
    far, near = model.new_int_var(base, base + 9, ""), model.new_int_var(0, 9, "")
    model.add(far - near == base)
    model.minimize(near + offset)
    assert float_bounds_are_exact(prepared(model)) == exact
