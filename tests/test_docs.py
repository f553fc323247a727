"""Every ```sh and ```python block of the manual runs, and prints the ```text block that follows it.

There, "..." stands for anything. Blocks that cannot run here are marked ```console.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bobpy
from tests.support.programs import require
from tests.support.runs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
END = "end-of-block"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    """Each with the output that is shown for it, or with ""."""
    body = r"((?:(?!```).*\n)*)```\n"
    return re.findall(rf"^```{language}\n{body}(?:\n```text\n{body})?", page.read_text(), re.MULTILINE)


@pytest.mark.parametrize(
    ("page", "language"),
    [(page, language) for page in PAGES for language in ("sh", "python") if blocks(page, language)],
    ids=lambda value: getattr(value, "name", value),
)
def test_a_pages_examples_run(page, language, tmp_path):
    mark = f"echo {END}\n" if language == "sh" else f"print({END!r})\n"
    script = "".join(code + mark for code, _ in blocks(page, language))
    for program, sign in (
        ("minizinc", "minizinc"),
        ("minizinc", ".mzn"),
        ("mpiexec", "mpiexec"),
        ("fzn-gecode", "gecode"),
    ):
        if sign in script:
            require(program)
    for folder in ("instances", "strategies", "examples", "runners"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "script").write_text(script)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-e", "script"] if language == "sh" else [sys.executable, "script"],
        cwd=tmp_path,
        env={**os.environ, "PATH": path, "HOME": str(tmp_path), "PYTHONUNBUFFERED": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    for (_, shown), printed in zip(blocks(page, language), done.stdout.split(f"{END}\n")):
        pattern = ".*".join(map(re.escape, shown.split("...")))
        assert not shown or re.fullmatch(pattern, printed, re.DOTALL), printed


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([\w./-]+)[^)]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_the_api_reference_has_every_public_name():
    assert sorted(re.findall(r"::: bobpy\.(\w+)", (ROOT / "docs" / "api.md").read_text())) == bobpy.__all__
