"""Every kind of file reads the same however it was saved, and none is held in memory past the limit."""

import bz2
import gzip
import lzma
import tracemalloc

import pytest

from bobpy.cli import main
from bobpy.errors import InputError
from bobpy.formats import text as text_module
from bobpy.formats.text import read_text
from tests.support.runs import ROOT
from tests.support.samples import SAMPLES, command

COMMENTS = {
    **dict.fromkeys(("flatzinc", "solution"), "% Größe\n"),
    **dict.fromkeys(("xcsp2", "xcsp3"), "<!-- Größe -->\n"),
    **dict.fromkeys(("portfolio", "plug-in"), "# Größe\n"),
}
TEXTS = SAMPLES | {"plug-in": (ROOT / "strategies" / "plugins.py").read_text()}


@pytest.mark.parametrize("kind", TEXTS)
def test_a_file_gives_the_same_result_however_it_was_saved(kind, tmp_path, capfd):
    def result(folder, encoding, newline):
        path = tmp_path / folder / ("à moi.py" if kind == "plug-in" else "à moi.toml")
        path.parent.mkdir(exist_ok=True)
        path.write_text(TEXTS[kind] + COMMENTS.get(kind, ""), encoding=encoding, newline=newline)
        assert main(command(kind.replace("plug-in", "portfolio"), path)) == 0
        return path.with_name("picture.png").read_bytes() if kind == "trace" else capfd.readouterr().out

    plain = result("plain", "utf-8", "\n")
    assert plain
    for encoding, newline in (("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("latin-1", "\r")):
        assert result("mes données", encoding, newline) == plain


def test_an_empty_problem_is_not_taken_for_flatzinc(tmp_path, capsys):
    (tmp_path / "empty.xml").write_text("\n", encoding="utf-16")
    assert main(["solve", str(tmp_path / "empty.xml")]) == 2
    assert capsys.readouterr().err.endswith("empty.xml: the file is empty\n")


@pytest.mark.parametrize(
    ("data", "text"),
    [
        ("5 € – “é”".encode("cp1252"), "5 € – “é”"),
        ("x ≤ 2;".encode("utf-8-sig") + "% é".encode("latin-1"), "x ≤ 2;% é"),
    ],
)
def test_legacy_bytes_leave_the_rest_of_the_file_alone(data, text, tmp_path):
    (tmp_path / "file").write_bytes(data)
    assert read_text(tmp_path / "file") == text


@pytest.mark.parametrize("save", [bytes, gzip.compress, bz2.compress, lambda b: lzma.compress(b, preset=0)])
def test_a_file_past_the_limit_is_refused_without_being_held(save, tmp_path, monkeypatch):
    limit, path = 1 << 22, tmp_path / "file"
    for name, value in {"SIZE_LIMIT": limit, "_MODEST": 1 << 16, "_CHUNK": 1 << 14}.items():
        monkeypatch.setattr(text_module, name, value)
    text = "start" + " " * (limit - 8) + "end"
    path.write_bytes(save(text.encode()))
    assert read_text(path) == text
    path.write_bytes(save(text.encode() + b" "))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="larger than the limit of 4 MiB"):
            read_text(path)
        assert tracemalloc.get_traced_memory()[1] < limit // 2
    finally:
        tracemalloc.stop()
