"""A tree is known by its code and all the data that it can reach, and by nothing else."""

import os
import subprocess
import sys
from collections import defaultdict
from functools import cached_property
from types import ModuleType
from unittest import mock

import pytest

import bobpy
from bobpy.engines.tree import marks
from bobpy.engines.tree.fingerprint import Fingerprint
from tests.support.runs import ROOT

IMPORTS = """
import abc, argparse, array, collections, contextlib, dataclasses, decimal, enum, fractions, functools
import logging, operator, os, random, re, sys, threading, types, typing, weakref
import numpy as np
from dataclasses import dataclass
"""
#: Programs that define `f`, in which the value `@@` can be reached.
REACHED = {
    "constant": "def f(n): return n + @@",
    "inner constant": "def f(n): return [lambda: (x, @@) for x in n]",
    "global": "P = {('a', 1): [0, @@]}\ndef f(n): return P[n]",
    "closure": "f = (lambda p: lambda n: p)(@@)",
    "default": "def f(n, p=@@): return p",
    "keyword default": "def f(n, *, p=@@): return p",
    "helper": "def g(): return h()\ndef h(): return g() + @@\ndef f(n): return g()",
    "function attribute": "def f(n): return f.p\nf.p = @@",
    "partial": "f = functools.partial(lambda n, p: p, p=@@)",
    "dressed partial": "def g(p, n): return p\nf = functools.update_wrapper(functools.partial(g, @@), g)",
    "method": "class A:\n def f(s, n): return s.g()\n def g(s): return s.p\na = A(); a.p = @@; f = a.f",
    "callable": "class A:\n def __call__(s, n): return @@\nf = A()",
    "slots": "class A:\n __slots__ = '__p',\n def f(s, n): return s.__p\na = A(); a._A__p = @@; f = a.f",
    "base class": "class A: p = @@\nclass B(A): pass\ndef f(n): return B().p",
    "super": "class A:\n def f(s, n): return @@\nclass B(A):\n def f(s, n): return super().f(n)\nf = B().f",
    "property": "class A:\n p = property(lambda s: @@)\ndef f(n): return A().p",
    "class method": "class A:\n p = @@\n @classmethod\n def f(c, n): return c.p\nf = A.f",
    "static method": "class A(abc.ABC):\n g = staticmethod(lambda: @@)\ndef f(n): return A.g()",
    "getattr": "class A: p = @@\ndef f(n): return getattr(A, n)",
    "attrgetter": "class A: p = @@\ng = operator.attrgetter('p')\ndef f(n): return g(A)",
    "pattern": "class A: pass\na = A(); a.p = @@\ndef f(n):\n match a:\n  case A(p=p): return p",
    "eval": "del np, sys, os\nP = @@\ndef f(n): return eval(n)",
    "dataclass": "@dataclass(frozen=True)\nclass A:\n p: int\nS = {A(0), A(@@)}\ndef f(n): return n in S",
    "dataclass default": "@dataclass\nclass A:\n p: int = @@\ndef f(n): return A()",
    "made class": "A = dataclasses.make_dataclass('A', [('p', int, @@)])\ndef f(n): return A()",
    "named tuple": "class A(typing.NamedTuple):\n p: int\na = A(@@)\ndef f(n): return a[0]",
    "enum": "class E(enum.Enum):\n A = @@\ndef f(n): return list(E)",
    "namespace": "args = argparse.Namespace(p=@@)\ndef f(n): return args.p",
    "own pickling": "class A(dict):\n def __getstate__(s): pass\na = A(); a.p = @@\ndef f(n): return a.p",
    "list subclass": "class A(list): pass\na = A([@@])\ndef f(n): return a",
    "set subclass": "class A(set): pass\na = A(['x', 'y', 'z', @@])\ndef f(n): return a",
    "array": "a = np.zeros((1100, 1000)); a[1090, 77] = @@\ndef f(n): return np.sum(a.T[n])",
    "array of objects": "a = np.array([{'x', 'y', @@}, None])\ndef f(n): return a",
    "array's mask": "a = np.ma.array([5, 6, 7], mask=np.arange(3) == @@)\ndef f(n): return a",
    "array's method": "f = np.array([@@]).dot",
    "dict's method": "f = {0: @@}.get",
    "numpy number": "p = np.float32(@@)\ndef f(n): return p",
    "vectorize": "f = np.vectorize(lambda n: @@)",
    "ufunc": "f = np.frompyfunc(lambda n: @@, 1, 1)",
    "fraction": "p = fractions.Fraction(@@, 3), decimal.Decimal(1)\ndef f(n): return p",
    "huge number": "p = 10 ** 5000 + @@\ndef f(n): return p",
    "buffers": "p = memoryview(array.array('i', [@@])), bytearray(2), range(3)\ndef f(n): return p",
    "deque": "p = collections.deque([@@]), re.compile('a')\ndef f(n): return p",
    "view": "p = types.MappingProxyType({0: {1: @@}.values()})\ndef f(n): return p",
    "defaultdict": "p = collections.defaultdict(lambda: @@)\ndef f(n): return p[n]",
    "filled-in table": "p = {0: @@}\ndef f(n): return p.setdefault(n, 10)",
    "weak reference": "class A: p = @@\nr = weakref.ref(A)\ndef f(n): return r().p",
    "cached function": "@functools.cache\ndef f(n): return @@",
    "cached property": "class A:\n p = functools.cached_property(lambda s: @@)\ndef f(n): return A().p",
    "changed cache": "class A:\n p = functools.cached_property(lambda s: np.ones(3))\n"
    "a = A(); a.p[0] = @@; f = lambda n: a.p",
    "decorator": "def d(g): return functools.wraps(g)(lambda n: g(n))\n@d\ndef f(n): return @@",
    "dispatch": "@functools.singledispatch\ndef f(n): pass\nf.register(int, lambda n: @@)",
    "seeded generator": "r = random.Random(@@)\ndef f(n): return r",
    "environment": "os.environ['BOBPY_TEST_PRICE'] = '@@'\ndef f(n): return os.getenv('BOBPY_TEST_PRICE')",
    "beside a lock": "p = threading.Lock(), logging.getLogger('a'), sys.stderr, @@\ndef f(n): return p",
    "beside chance": "from random import shuffle\nfrom numpy.random import rand\ndef f(n): shuffle, rand, @@",
    "long chain": "p = (@@,)\nfor _ in range(5000): p = (p, p)\ndef f(n): return p",
    "cycle": "p = [@@]; p.append({0: p})\ndef f(n): return p",
    "dict from a set": "p = {a: {b: @@ for b in set('xyz')} for a in set('abc')}\nf = lambda n: p[n].get(n)",
    "attribute from a set": "class A: p = dict.fromkeys(set('abcd'), @@)\nf = lambda n: n in A.p and A.p[n]",
    "order of a dict": "p = {@@: 0, 3 - @@: 0}\ndef f(n): return p[n], list(p)",
    "order of an inner dict": "p = {0: {@@: 0, 3 - @@: 0}}\ndef f(n): return list(p[n])",
    "which object": "v = [object() for _ in 'abc']; e = {(v[0], v[@@])}\ndef f(n): return v, e",
    **{
        f"graph of {kind}": f"class V:\n {body}\n"
        "v = [V() for _ in range(30)]\n"
        "for i, a in enumerate(v): a.name = str(i)\n"
        "for i, a in enumerate(v): a.near = {v[i - 1], v[i - 7], v[i - 12 - (i == 20) * @@]}\n"
        "v = set(v)\ndef f(n): return [(a.name, a.near) for a in v]"
        for kind, body in [("objects", "pass"), ("values", "def __hash__(s): return hash(s.name)")]
    },
}
#: Pairs of programs that search alike.
ALIKE = {
    "layout": (
        "def f(n):\n try: a = [x for x in n if x]\n except KeyError: return 0\n return max(a, 1)",
        "\n\ndef f(n):\n 'Words.'\n try:\n  # More.\n  b = [y\n for y in n if y]\n"
        " except KeyError:\n  return 0\n return max(\n b,\n 1)",
    ),
    "name and annotations": ("f = lambda n: n + 1", "def g(n: int) -> int: return n + 1\nf = g"),
    "unused global": ("P = 1\ndef f(n): pass", "P = 2\ndef f(n): pass"),
    "unused argument": tuple(f"a = argparse.Namespace(p=1, resume={r})\nf = lambda n: a.p" for r in (0, 1)),
    "unused method": tuple(
        f"class A:\n def f(s, n): pass\n def show(s): {r}\nf = A().f" for r in ("s", "s.x")
    ),
    "cache": tuple(f"@functools.lru_cache\ndef f(n): return n\n{r}" for r in ("", "f(1)")),
    "cached property": tuple(
        f"class A:\n p = functools.cached_property(lambda s: [np.ones(3)])\na = A(); f = lambda n: a.p\n{r}"
        for r in ("", "a.p")
    ),
    "sharing": tuple(f"a = [0] * 20; p = [a, {r}]\nf = lambda n: p" for r in ("a", "a[:]")),
}


def fingerprint(program, module="program"):
    """Without the sample, which would call the functions, and might see the change by luck."""
    space = vars(made := ModuleType(module))
    with mock.patch.dict(os.environ), mock.patch.object(marks, "sample", lambda _: ""):
        sys.modules[module] = made
        try:
            exec(compile(IMPORTS + program, f"/{module}.py", "exec"), space)
            return Fingerprint(bobpy.Tree(0, lambda _: (), minimize=space["f"])).text
        finally:
            del sys.modules[module]


@pytest.mark.parametrize("kind", REACHED)
def test_a_change_in_what_can_be_reached_shows(kind):
    one, again, other = (fingerprint(REACHED[kind].replace("@@", value)) for value in "112")
    assert one == again != other


@pytest.mark.parametrize("kind", ALIKE)
def test_what_cannot_change_the_search_does_not_show(kind):
    assert fingerprint(ALIKE[kind][0], "here") == fingerprint(ALIKE[kind][1], "there")


def all_fingerprints():
    return [fingerprint(program.replace("@@", "1")) for program in REACHED.values()]


@pytest.mark.parametrize("seed", ["1", "2"])
def test_other_processes_and_hash_seeds_agree(seed):
    program = f"from {__name__} import all_fingerprints; print(*all_fingerprints())"
    environment = {**os.environ, "PYTHONHASHSEED": seed, "PYTHONPATH": os.pathsep.join(sys.path)}
    theirs = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True, cwd=ROOT)
    assert dict(zip(REACHED, theirs.split())) == dict(zip(REACHED, all_fingerprints()))


SCRIPT = """
import sys, bobpy
{top}
def cost(node):
    {inside}
    return {price} if node == 3999 else 10
tree = bobpy.Tree(0, lambda n: () if n else range(1, 4000), minimize=cost)
try:
    print(bobpy.solve(tree, cores=1, runner="thread", **{{sys.argv[1]: sys.argv[2]}}).objective)
except bobpy.InputError as error:
    print(error)
"""


@pytest.mark.parametrize(
    ("top", "inside", "price"),
    [
        ("import shop.data", "", "shop.data.PRICE"),
        ("from shop.data import price", "", "price()"),
        ("", "from shop import data", "data.price()"),
    ],
)
def test_a_script_may_move_but_the_data_of_its_module_may_not_change(tmp_path, top, inside, price):
    def run(folder, value, keyword):
        (tmp_path / folder / "shop").mkdir(parents=True)
        (tmp_path / folder / "shop" / "data.py").write_text(f"PRICE = {value}\ndef price(): return PRICE")
        (script := tmp_path / folder / "main.py").write_text(
            SCRIPT.format(top=top, inside=inside, price=price)
        )
        environment = {**os.environ, "PYTHONPATH": str(ROOT)}
        return subprocess.check_output([sys.executable, script, keyword, tmp_path / "saved"], env=environment)

    assert run("a", 5, "checkpoint") == run("b", 5, "resume") == b"5\n"
    assert b"data that its code can reach has changed" in run("c", 3, "resume")


def layers(price, memo=None):
    """The cheapest path through 3 layers of 40 places, with a cache and a counter of its own."""
    calls = 0

    def children(node):
        nonlocal calls
        (path, total), calls = node, calls + 1
        for place in range(40 * (len(path) < 3)):
            step = len(path), path[-1] if path else None, place
            if step not in memo:
                memo[step] = price.get(step, 10)
            yield (*path, place), total + memo[step]

    memo = {} if memo is None else memo
    goal = {"minimize": lambda node: node[1], "bound": lambda node: node[1]}
    return bobpy.Tree(((), 0), children, is_solution=lambda node: len(node[0]) == 3, **goal)


MONDAY, BARGAIN = {(0, None, 7): 1, (1, 7, 23): 1}, {(2, 23, 31): 1}


def test_one_changed_price_is_refused_and_has_its_own_file_in_a_folder(tmp_path):
    assert bobpy.solve(layers(MONDAY), checkpoint=tmp_path, cores=1).objective == 12
    with pytest.raises(bobpy.InputError, match="another problem"):
        bobpy.solve(layers(MONDAY | BARGAIN), resume=next(tmp_path.iterdir()))
    assert bobpy.solve(layers(MONDAY | BARGAIN), checkpoint=tmp_path, cores=1).objective == 3


@pytest.mark.parametrize("runner", ["process", "thread"])
def test_what_a_tree_puts_in_its_own_cache_does_not_count_but_what_the_program_does(tmp_path, runner):
    tree, path = layers(MONDAY, memo := {}), tmp_path / "saved"
    for resume in (None, path, path):
        assert bobpy.solve(tree, checkpoint=path, resume=resume, cores=1, runner=runner).objective == 12
    memo.update(BARGAIN)
    with pytest.raises(bobpy.InputError, match="another problem"):
        bobpy.solve(tree, resume=path)


def test_a_table_that_grows_as_it_is_read_does_not_count(tmp_path):
    class Table:
        price = defaultdict(lambda: 10, {7: 1})  # noqa: RUF012
        seen = cached_property(lambda _: set())

        def cost(self, node):
            self.seen.add(node)
            return self.price[node]

    tree = bobpy.Tree(0, lambda n: () if n else range(1, 50), minimize=Table().cost)
    for resume in (None, path := tmp_path / "saved"):
        assert bobpy.solve(tree, checkpoint=path, resume=resume, cores=1, runner="thread").objective == 1


def test_a_price_that_the_program_changes_inside_its_loop_counts(tmp_path):
    tree = layers(price := dict(MONDAY))
    for _ in bobpy.solutions(tree, checkpoint=tmp_path / "saved", cores=1):
        price.update(BARGAIN)
    with pytest.raises(bobpy.InputError, match="another problem"):
        bobpy.solve(tree, resume=tmp_path / "saved")


def test_another_version_of_python_is_named_as_the_cause(tmp_path):
    with mock.patch.object(sys.implementation, "cache_tag", "cpython-399"):
        bobpy.solve(layers(MONDAY), checkpoint=tmp_path / "saved", time_limit=0)
    with pytest.raises(bobpy.InputError, match="resume this checkpoint under cpython-399"):
        bobpy.solve(layers(MONDAY), resume=tmp_path / "saved")
