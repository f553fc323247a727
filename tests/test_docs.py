"""Every ```sh and ```python block of the manual runs. Blocks that cannot run here are marked ```console."""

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
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL))


@pytest.mark.parametrize(
    ("page", "language"),
    [(page, language) for page in PAGES for language in ("sh", "python") if blocks(page, language)],
    ids=lambda value: getattr(value, "name", value),
)
def test_a_pages_examples_run(page, language, tmp_path):
    script = blocks(page, language)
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
        env={**os.environ, "PATH": path, "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([\w./-]+)[^)]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_the_api_reference_has_every_public_name():
    assert sorted(re.findall(r"::: bobpy\.(\w+)", (ROOT / "docs" / "api.md").read_text())) == bobpy.__all__
