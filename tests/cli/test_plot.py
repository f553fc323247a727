import base64
import re
from xml.etree import ElementTree

import pytest

from bobpy.cli import main
from tests.support.scripted_runs import write_example

NAMES = ("_$\\oops$", "<script>&\x01探")


@pytest.fixture
def trace(tmp_path):
    return write_example(tmp_path / "$a^^$<b>.json", NAMES, "$\\x$<i>\udcff.fzn")


def plot(*words):
    return main(["plot", *map(str, words)])


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_kinds(trace, name, start):
    out = trace.with_name(name)
    assert plot(trace, "-o", out) == 0
    assert out.read_bytes().startswith(start)


def test_a_report_stands_alone_and_keeps_text_as_text(trace):
    header_only = trace.with_name("killed.json")
    header_only.write_text("".join(trace.read_text().splitlines(True)[:2]))
    out = trace.with_name("a.html")
    assert plot(trace, header_only, "-o", out) == 0
    page = out.read_text(encoding="utf-8")
    assert not re.search("<script|<b>|<i>|http", re.sub('src="data:[^"]*"', "", page))
    assert "<td>&lt;script&gt;&amp;\\x01探</td><td>4.000</td><td>7</td>" in page and "cut off" in page
    pictures = [base64.b64decode(data) for data in re.findall('base64,([^"]*)"', page)]
    assert [ElementTree.fromstring(picture).tag[-3:] for picture in pictures] == ["svg"] * 4
    assert NAMES[0].encode() in pictures[1]


def test_refusals(trace, capsys):
    misnamed = write_example(trace.with_name("trace.png"))
    assert plot(trace, "-o", trace.with_name("a.gif")) == 2
    assert plot(misnamed, "-o", misnamed) == 2
    assert plot(trace.with_name("none"), "-o", misnamed) == 2
    causes = ("must end in", "would replace a trace", "cannot read it")
    assert all(
        cause in line for cause, line in zip(causes, capsys.readouterr().err.splitlines(), strict=True)
    )
