import re
import tomllib

from bobpy.errors import EXTRAS, InputError, missing_extra
from tests.support.runs import ROOT


def test_a_message_is_one_short_printable_line():
    assert str(InputError("found '\xa0\x1b\né'", "f", 2)) == r"f:2: found '\xa0\x1b\né'"
    long = str(InputError(f"'{'x' * 10**6}' is not declared"))
    assert len(long) < 1000 and long.endswith("x' is not declared")


def test_a_missing_extra_names_what_it_installs():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    for extra in EXTRAS:
        packages = " ".join(re.split("[<>=]", requirement)[0] for requirement in declared[extra])
        assert str(missing_extra("this", extra)) == f"this needs bobpy[{extra}]: run pip install {packages}"
