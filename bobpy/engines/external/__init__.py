"""Any installed FlatZinc or MiniZinc solver as a strategy."""

import re
from collections.abc import Mapping
from typing import Any

from bobpy.engines import check_common
from bobpy.errors import InputError, unknown


def check_options(options: Mapping[str, Any]) -> None:
    check_common(options, ("command", "solver", "arguments", "ignore_annotations", "native", "trust_proofs"))
    if ("command" in options) == ("solver" in options):
        raise InputError("an external solver needs either 'command' or 'solver'")
    for name in ("command", "arguments"):
        words = options.get(name, [])
        if not isinstance(words, list | tuple) or not all(map(_is_word, words)):
            raise InputError(f"'{name}' must be a list of strings, one for each word; no shell is used")
    if "command" in options and not (options["command"] and options["command"][0]):
        raise InputError("'command' must begin with a program")
    if "solver" in options and not (_is_word(options["solver"]) and options["solver"]):
        raise InputError("'solver' must be a name that `minizinc --solvers` lists")
    for name in ("ignore_annotations", "trust_proofs"):
        if not isinstance(options.get(name, False), bool):
            raise InputError(f"'{name}' must be true or false")
    _check_native(options.get("native", {}))


def _is_word(word: Any) -> bool:
    return isinstance(word, str) and "\0" not in word


def _check_native(native: Any) -> None:
    from bobpy.model.globals import GLOBALS

    if not isinstance(native, Mapping):
        raise InputError("'native' must be a table such as { all_different = \"all_different_int\" }")
    for name, predicate in native.items():
        if name not in GLOBALS:
            raise InputError(unknown("global constraint", str(name), GLOBALS))
        if not (isinstance(predicate, str) and re.fullmatch(r"[A-Za-z]\w*", predicate, re.ASCII)):
            raise InputError(f"'native' must give {name} the name of one of the solver's predicates")
