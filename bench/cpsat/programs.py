"""Fifteen programs in the ways that `cp_model` is commonly used.

Each takes a solver, a seeded generator and a size, and returns a status and an objective or a count.
"""

from collections import defaultdict
from itertools import combinations, pairwise, permutations, product

from ortools.sat.python import cp_model


def outcome(solver, model, callback=None):
    status = solver.solve(model, callback)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE) and model.has_objective()
    return solver.status_name(status), round(solver.objective_value, 4) if found else None


def model_of(program, rng, size):
    """The model that a program would solve."""

    class Built(Exception):
        pass

    class Taker(cp_model.CpSolver):
        def solve(self, model, _=None):
            raise Built(model)

    try:
        program(Taker(), rng, size)
    except Built as built:
        return built.args[0]


class Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, terms):
        super().__init__()
        self.terms, self.rows = terms, []

    def on_solution_callback(self):
        self.rows.append(tuple(self.value(term) for term in self.terms))


def job_shop(solver, rng, size):
    model, on_machine = cp_model.CpModel(), defaultdict(list)
    span = model.new_int_var(0, horizon := 99 * size * size, "span")
    for _ in range(size):
        ready = 0
        for machine in rng.sample(range(size), size):
            start, length = model.new_int_var(0, horizon, ""), rng.randint(1, 99)
            on_machine[machine].append(model.new_fixed_size_interval_var(start, length, ""))
            model.add(start >= ready)
            ready = start + length
        model.add(span >= ready)
    for tasks in on_machine.values():
        model.add_no_overlap(tasks)
    model.minimize(span)
    return outcome(solver, model)


def flexible_job_shop(solver, rng, size):
    model, on_machine, ends, horizon = cp_model.CpModel(), defaultdict(list), [], 200 * size
    for _ in range(size):
        end = 0
        for _ in range(4):
            start, before, end = model.new_int_var(0, horizon, ""), end, model.new_int_var(0, horizon, "")
            model.add(start >= before)
            chosen = {machine: model.new_bool_var("") for machine in rng.sample(range(5), 2)}
            for machine, on in chosen.items():
                on_machine[machine].append(
                    model.new_optional_interval_var(start, rng.randint(5, 40), end, on, "")
                )
            model.add_exactly_one(chosen.values())
        ends.append(end)
    for tasks in on_machine.values():
        model.add_no_overlap(tasks)
    model.add_max_equality(span := model.new_int_var(0, horizon, "span"), ends)
    model.minimize(span)
    return outcome(solver, model)


def project(solver, rng, size):
    model, lengths = cp_model.CpModel(), [rng.randint(1, 9) for _ in range(size)]
    starts = [model.NewIntVar(0, sum(lengths), f"start{task}") for task in range(size)]
    tasks = [model.NewFixedSizeIntervalVar(start, length, "") for start, length in zip(starts, lengths)]
    for a, b in combinations(range(size), 2):
        if rng.random() < 0.08:
            model.Add(starts[a] + lengths[a] <= starts[b])
    for _ in range(3):
        model.AddCumulative(tasks, [rng.randint(0, 6) for _ in tasks], 11)
    model.AddMaxEquality(span := model.NewIntVar(0, sum(lengths), "span"), [t.EndExpr() for t in tasks])
    model.Minimize(span)
    return solver.StatusName(solver.Solve(model)), solver.ObjectiveValue()


def roster(solver, rng, size):
    model, days, people = cp_model.CpModel(), range(2 * size), range(8)
    works = {key: model.new_bool_var(str(key)) for key in product(people, days, range(3))}
    moves = [(run, 0, 0) for run in (0, 2, 3, 4)] + [(run, 1, run + 1) for run in range(4)]
    for person in people:
        busy = [model.new_bool_var("") for _ in days]
        for day in days:
            model.add(sum(works[person, day, shift] for shift in range(3)) == busy[day])
        for day in days[1:]:
            model.add_implication(works[person, day - 1, 2], ~works[person, day, 0])
        model.add_automaton(busy, 0, range(5), moves)
    for day, shift in product(days, range(3)):
        model.add(sum(works[person, day, shift] for person in people) == 2 - (shift == 2))
    model.maximize(sum(rng.randint(0, 9) * on for on in works.values()))
    return outcome(solver, model)


def distances(rng, size):
    places = [complex(rng.randint(0, 99), rng.randint(0, 99)) for _ in range(size)]
    return {(a, b): round(abs(places[a] - places[b])) for a, b in permutations(range(size), 2)}


def prize_tour(solver, rng, size):
    model, far = cp_model.CpModel(), distances(rng, size)
    arcs = {arc: model.new_bool_var("") for arc in (*far, *((node, node) for node in range(1, size)))}
    model.add_circuit([(*arc, taken) for arc, taken in arcs.items()])
    model.add(sum(far[arc] * arcs[arc] for arc in far) <= 250)
    model.maximize(sum(rng.randint(1, 30) * ~arcs[node, node] for node in range(1, size)))
    return outcome(solver, model)


def vehicles(solver, rng, size):
    model, far = cp_model.CpModel(), distances(rng, size)
    arcs, demands = {arc: model.new_bool_var("") for arc in far}, [rng.randint(1, 9) for _ in range(size)]
    loads = [model.new_int_var(demand, 25, "") for demand in demands]
    model.add_multiple_circuit([(*arc, taken) for arc, taken in arcs.items()])
    for a, b in permutations(range(1, size), 2):
        model.add(loads[b] >= loads[a] + demands[b]).only_enforce_if(arcs[a, b])
    model.minimize(cp_model.LinearExpr.weighted_sum(list(arcs.values()), list(far.values())))
    return outcome(solver, model)


def strip_packing(solver, rng, size):
    model, across, up = cp_model.CpModel(), [], []
    height = model.new_int_var(0, 9 * size, "height")
    for _ in range(size):
        width, tall = rng.randint(2, 9), rng.randint(2, 9)
        across.append(model.new_fixed_size_interval_var(model.new_int_var(0, 16 - width, ""), width, ""))
        up.append(model.new_fixed_size_interval_var(model.new_int_var(0, 9 * size, ""), tall, ""))
        model.add(up[-1].end_expr() <= height)
    model.add_no_overlap_2d(across, up)
    model.minimize(height)
    return outcome(solver, model)


def bin_packing(solver, rng, size):
    model, weights, bins = (
        cp_model.CpModel(),
        [rng.randint(20, 60) for _ in range(size)],
        range(size * 2 // 3),
    )
    inside = [[model.new_bool_var("") for _ in bins] for _ in weights]
    used = [model.new_bool_var("") for _ in bins]
    for row in inside:
        model.add_exactly_one(row)
    for at in bins:
        model.add(sum(weight * row[at] for weight, row in zip(weights, inside)) <= 100 * used[at])
    model.minimize(sum(used))
    return outcome(solver, model)


def priced_knapsack(solver, rng, size):
    model = cp_model.CpModel()
    take = [model.new_bool_var(f"take{item}") for item in range(size)]
    rows = [[rng.randint(1, 999) for _ in take] for _ in range(5)]
    for row in rows:
        model.add(sum(weight * item for weight, item in zip(row, take)) <= sum(row) // 2)
    model.maximize(
        sum((sum(column) + rng.randint(0, 999)) / 100 * item for item, *column in zip(take, *rows)) + 0.5
    )
    return outcome(solver, model)


def ruler(solver, rng, size):
    model = cp_model.CpModel()
    marks = [model.new_int_var(0, size * size * bool(at), f"mark{at}") for at in range(size)]
    gaps = [model.new_int_var(1, size * size, "") for _ in combinations(marks, 2)]
    for gap, (a, b) in zip(gaps, combinations(marks, 2)):
        model.add(gap == b - a)
    model.add_all_different(gaps)
    model.add_decision_strategy(marks, cp_model.CHOOSE_FIRST, cp_model.SELECT_MIN_VALUE)
    model.minimize(marks[-1])
    answer = outcome(solver, model, seen := Collector([marks[-1]]))
    assert all(later < earlier for earlier, later in pairwise(seen.rows))
    return answer


def all_queens(solver, rng, size):
    model = cp_model.CpModel()
    queens = [model.new_int_var(0, size - 1, f"q{row}") for row in range(size)]
    for slope in (0, 1, -1):
        model.add_all_different(queen + slope * row for row, queen in enumerate(queens))
    solver.parameters.enumerate_all_solutions = True
    return outcome(solver, model, seen := Collector(queens))[0], len(set(seen.rows))


def facilities(solver, rng, size):
    model, far = cp_model.CpModel(), defaultdict(int, distances(rng, size))
    site, tenant = ([model.new_int_var(0, size - 1, "") for _ in range(size)] for _ in range(2))
    model.add_inverse(site, tenant)
    table, costs = [far[pair] for pair in product(range(size), repeat=2)], []
    for a, b in rng.sample(list(combinations(range(size), 2)), 2 * size):
        cell, length = model.new_int_var(0, size * size - 1, ""), model.new_int_var(0, 200, "")
        model.add(cell == size * site[a] + site[b])
        model.add_element(cell, table, length)
        costs.append(rng.randint(1, 5) * length)
    model.minimize(sum(costs))
    return outcome(solver, model)


def tank(solver, rng, size):
    model, changes = cp_model.CpModel(), [rng.randint(2, 9) * (-1) ** at for at in range(size)]
    times = [model.new_int_var(0, size - 1, "") for _ in changes]
    done = [model.new_bool_var("") for _ in changes]
    model.add_all_different(times)
    model.add_reservoir_constraint_with_active(times, changes, done, 0, 10)
    for at, time in enumerate(times):
        model.add_hint(time, at)
    model.minimize(sum(rng.randint(1, 5) * time + 10 * size * ~on for time, on in zip(times, done)))
    return outcome(solver, model)


def low_correlation(solver, rng, size):
    model, peaks = cp_model.CpModel(), []
    signs = [model.new_int_var_from_domain(cp_model.Domain.from_values([-1, 1]), "") for _ in range(size)]
    for shift in range(1, size):
        products = [model.new_int_var(-1, 1, "") for _ in signs[shift:]]
        for result, a, b in zip(products, signs, signs[shift:]):
            model.add_multiplication_equality(result, [a, b])
        peaks.append(model.new_int_var(0, size, ""))
        model.add_abs_equality(peaks[-1], sum(products))
    model.minimize(sum(peaks))
    return outcome(solver, model)


def colouring(solver, rng, size):
    model = cp_model.CpModel()
    colours, assumed = [model.new_int_var(0, 4, "") for _ in range(size)], model.new_bool_var("assumed")
    for a, b in rng.sample(list(combinations(colours, 2)), 7 * size):
        model.add_forbidden_assignments([a, b], [(colour, colour) for colour in range(5)])
    model.add(colours[0] == 0).only_enforce_if(assumed)
    model.add_assumption(assumed)
    return outcome(solver, model)


#: Each with a size for the tests, and one for the benchmark.
PROGRAMS = {
    job_shop: (4, 13),
    flexible_job_shop: (3, 14),
    project: (8, 36),
    roster: (1, 14),
    prize_tour: (8, 50),
    vehicles: (6, 22),
    strip_packing: (5, 20),
    bin_packing: (8, 80),
    priced_knapsack: (12, 70),
    ruler: (6, 11),
    all_queens: (7, 12),
    facilities: (5, 10),
    tank: (5, 14),
    low_correlation: (7, 21),
    colouring: (16, 110),
}
