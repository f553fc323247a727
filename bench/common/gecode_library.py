"""A small MiniZinc library that hands global constraints to Gecode 6.2's own propagators.

Debian's library for Gecode is older than its MiniZinc, so that Gecode would otherwise race on decompositions.
Gecode knows each of its constraints under the prefix gecode_ too, which no standard predicate has.
"""

import json
import re
import shutil
from pathlib import Path

_TYPES = {
    "I": "array[int] of var int",
    "B": "array[int] of var bool",
    "N": "array[int] of int",
    "T": "array[int, int] of int",
    "U": "array[int, int] of bool",
    "V": "array[int] of bool",
    "i": "var int",
    "b": "var bool",
    "n": "int",
    "d": "set of int",
}

_NATIVE = """
    gecode_all_different_int(I x); gecode_among(i n, I x, d v); gecode_array_bool_lq(B x, B y);
    gecode_array_bool_lt(B x, B y); gecode_array_int_lq(I x, I y); gecode_array_int_lt(I x, I y);
    gecode_bin_packing_load(I l, I x, N w, n first); gecode_circuit(n first, I x);
    gecode_count(I x, i y, i c); gecode_cumulatives(I s, I t, I r, i c);
    gecode_global_cardinality(I x, N v, I c); gecode_global_cardinality_low_up(I x, N v, N l, N u);
    gecode_increasing_int(I x);
    gecode_inverse_offsets(I f, n a, I g, n c); gecode_nooverlap(I x, I w, I y, I h);
    gecode_nvalue(i c, I x); gecode_precede(I x, n s, n t); gecode_regular(I x, n q, n s, N t, n a, d f);
    gecode_schedule_unary(I s, N t); gecode_table_bool(B x, V t); gecode_table_int(I x, N t)
"""
_BUILTINS = """
    bool_clause_reif(B x, B y, b r); array_int_maximum(i m, I x); array_int_minimum(i m, I x)
"""

_FORWARDS = {
    "all_different_int(I x)": "gecode_all_different_int(x)",
    "among(i n, I x, d v)": "gecode_among(n, x, v)",
    "bin_packing(n c, I x, N w)": "let { array[lb_array(x)..ub_array(x)] of var 0..c: l } in "
    "gecode_bin_packing_load(l, x, w, lb_array(x))",
    "bin_packing_capa(N c, I x, N w)": "let { array[index_set(c)] of var 0..max(c): l } in "
    r"forall(k in index_set(c))(l[k] <= c[k]) /\ gecode_bin_packing_load(l, x, w, min(index_set(c)))",
    "bin_packing_load(I l, I x, N w)": "gecode_bin_packing_load(l, x, w, min(index_set(l)))",
    "circuit(I x)": "let { int: first = min(index_set(x)) } in "
    "if first >= 0 then gecode_circuit(first, x) else gecode_circuit(0, [v - first | v in x]) endif",
    "count_eq(I x, i y, i c)": "gecode_count(x, y, c)",
    "cumulative(I s, I t, I r, i c)": "gecode_cumulatives(s, t, r, c)",
    "diffn(I x, I y, I w, I h)": "gecode_nooverlap(x, w, y, h)",
    "disjunctive_strict(I s, I t)": "if is_fixed(t) then gecode_schedule_unary(s, fix(t)) else "
    r"forall(v in t)(v >= 0) /\ forall(j, k in index_set(s) where j < k)"
    r"(s[j] + t[j] <= s[k] \/ s[k] + t[k] <= s[j]) endif",
    "global_cardinality(I x, N v, I c)": "gecode_global_cardinality(x, v, c)",
    "global_cardinality_low_up(I x, N v, N l, N u)": "gecode_global_cardinality_low_up(x, v, l, u)",
    "increasing_int(I x)": "gecode_increasing_int(x)",
    "inverse(I f, I g)": "let { int: a = min(index_set(f)); int: c = min(index_set(g)) } in "
    "if min(a, c) >= 0 then gecode_inverse_offsets(f, c, g, a) "
    "else gecode_inverse_offsets([v - c | v in f], 0, [v - a | v in g], 0) endif",
    "lex_less_bool(B x, B y)": "gecode_array_bool_lt(x, y)",
    "lex_less_int(I x, I y)": "gecode_array_int_lt(x, y)",
    "lex_lesseq_bool(B x, B y)": "gecode_array_bool_lq(x, y)",
    "lex_lesseq_int(I x, I y)": "gecode_array_int_lq(x, y)",
    "nvalue(i c, I x)": "gecode_nvalue(c, x)",
    "regular(I x, n q, n s, T t, n a, d f)": "gecode_regular(x, q, s, array1d(t), a, f)",
    "table_bool(B x, U t)": "gecode_table_bool(x, array1d(t))",
    "table_int(I x, T t)": "gecode_table_int(x, array1d(t))",
    "value_precede_int(n s, n t, I x)": "gecode_precede(x, s, t)",
}


def install(folder: Path) -> Path:
    """Write the library into the folder, and return its solver configuration."""
    library = folder / "gecode-library"
    library.mkdir(parents=True, exist_ok=True)
    for file, heads in (("redefinitions", _NATIVE), ("redefinitions-2.0", _BUILTINS)):
        (library / f"{file}.mzn").write_text("".join(f"{_predicate(h.strip())};\n" for h in heads.split(";")))
    with (library / "redefinitions-2.0.mzn").open("a") as builtins:
        for name in ("maximum", "minimum"):
            builtins.write(f"predicate array_float_{name}(var float: m, array[int] of var float: x);\n")
    for head, body in _FORWARDS.items():
        # Models count on circuit.mzn to bring all_different with it.
        includes = 'include "all_different.mzn";\n' if head.startswith("circuit") else ""
        text = f"{includes}{_predicate('fzn_' + head)} =\n  {body};\n"
        (library / f"fzn_{head.partition('(')[0]}.mzn").write_text(text)
    fields = {
        "id": "org.bobpy.bench.gecode-forwarding",
        "name": "Gecode with its global constraints",
        "version": "6.2",
        "executable": shutil.which("fzn-gecode") or "fzn-gecode",
        "mznlib": str(library.resolve()),
        "stdFlags": ["-a", "-f", "-n", "-p", "-r", "-s", "-t"],
    }
    configuration = folder / "gecode.msc"
    configuration.write_text(json.dumps(fields, ensure_ascii=False))
    return configuration


def _predicate(head: str) -> str:
    """Spell out the types in a head such as `count(I x, i y, i c)`."""
    return "predicate " + re.sub(r"\b(\w) (?=\w)", lambda letter: f"{_TYPES[letter[1]]}: ", head)
