import pytest

from bobpy.errors import InputError
from bobpy.formats.flatzinc.parser import parse
from bobpy.run.portfolio import BUILT_IN
from tests.support import brute, links
from tests.support.random_models import BUILTINS, random_text


@pytest.mark.parametrize("name", BUILTINS)
def test_a_builtin_agrees_with_brute_force(name):
    """The models have negative and holed domains, empty arrays, constants and repeated variables."""
    compared = 0
    for seed in range(40):
        text = random_text(f"{name}{seed}", names=[name], goal="satisfy")
        problem = parse(text)
        try:
            found = links.enumerated(problem, BUILT_IN["model"])
        except InputError as error:
            assert "2^62" in str(error)
            continue
        assert found == brute.solutions(problem), text
        compared += 1
    assert compared > 30


@pytest.mark.parametrize(
    "body",
    [
        # ScalProdEquality accepts (1, 1).
        "var 0..1: x; var 0..1: y; var 0..1: z; constraint int_lin_eq([2,3,7],[x,y,z],4);",
        # % drops negative remainders.
        "var -7..7: x; var -3..3: y; constraint int_mod(x,4,y);",
        # Element over consecutive integers does not bound its index.
        "var -2..6: x; var 0..20: y; constraint array_int_element(x,[10,11,12],y);",
        # c - (v + c) loses its sign.
        "var 0..3: x; var 0..9: y; var -9..9: z; constraint int_plus(x,3,y); constraint int_plus(y,z,3);",
        # Each of these would allocate a bit for every value in the range, and abort.
        "var {1,2,10000000000}: x; var {2,3,10000000000}: y; constraint int_ne(x,y);",
        "var {1,2,10000000000}: x; var 1..3: y; var bool: z; constraint int_eq_reif(x,y,z);",
        "var {1,5,10000000000}: x; var bool: z; constraint set_in_reif(x,{5,6},z);",
    ],
)
def test_the_engines_known_faults_are_avoided(body):
    for name in "xyz":
        body = body.replace(f": {name};", f": {name} :: output_var;")
    problem = parse(body + "solve satisfy;")
    for strategy in ("model", "random", "max"):
        assert links.enumerated(problem, BUILT_IN[strategy]) == brute.solutions(problem)
