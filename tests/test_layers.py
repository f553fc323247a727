"""Imports go one way."""

import ast
import graphlib
import subprocess
import sys

import pytest

from tests.support.runs import INSTANCES, ROOT

BELOW = {
    "model": set(),
    "search": set(),
    "formats": {"model", "search"},
    "processes": {"search"},
    "scheduler": {"search"},
    "engines": {"model", "search", "formats", "processes"},
    "runners": {"search", "processes", "scheduler", "engines"},
    "report": {"search", "scheduler", "formats"},
    "selection": {"model", "search", "formats", "processes", "scheduler", "engines"},
}
BELOW["run"] = set(BELOW)
BELOW["api"] = set(BELOW)
BELOW["cli"] = set(BELOW)


def imports(folder):
    """Those that run; a name that only annotations use is no dependency."""
    for path in (ROOT / "bobpy" / folder).rglob("*.py"):
        module = ast.parse(path.read_text())
        module.body = [item for item in module.body if not ast.unparse(item).startswith("if TYPE_CHECKING")]
        for node in ast.walk(module):
            if isinstance(node, ast.ImportFrom):
                yield from ((path, f"{node.module}.{name.name}") for name in node.names)
            elif isinstance(node, ast.Import):
                yield from ((path, name.name) for name in node.names)


@pytest.mark.parametrize("part", BELOW)
def test_a_part_imports_only_those_below_it(part):
    allowed = BELOW[part] | {part, "errors", "__version__"}
    ours = [(path.name, name) for path, name in imports(part) if name.startswith("bobpy.")]
    assert [pair for pair in ours if pair[1].split(".")[1] not in allowed] == []


def test_no_modules_import_each_other_in_a_circle():
    def name_of(path):
        return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")

    graph = {name_of(path): set() for path in (ROOT / "bobpy").rglob("*.py")}
    for path, name in imports(""):
        module = name if name in graph else name.rpartition(".")[0]
        graph[name_of(path)] |= {module} & graph.keys()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_modules_and_public_classes_are_described():
    modules = {str(path): ast.parse(path.read_text()) for path in (ROOT / "bobpy").rglob("*.py")}
    classes = [
        (item.name, item)
        for module in modules.values()
        for item in module.body
        if isinstance(item, ast.ClassDef) and not item.name.startswith("_")
    ]
    assert [name for name, item in (*modules.items(), *classes) if not ast.get_docstring(item)] == []


def test_only_the_dfs_engine_imports_pywrapcp():
    assert {path.parent.name for path, name in imports("") if "pywrapcp" in name} == {"dfs"}


def test_an_easy_problem_loads_no_heavy_library():
    script = f"""import sys, bobpy.cli
bobpy.cli.main(["solve", {str(INSTANCES / "paper-example.fzn")!r}])
print(sorted({{"numpy", "scipy", "pandas", "matplotlib", "ortools.sat"}} & sys.modules.keys()))"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("----------\n[]\n")
