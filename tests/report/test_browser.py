"""The HTML report in a real browser."""

import os
import re
import subprocess

import bobpy
from bobpy.cli import main
from tests.support.programs import require
from tests.support.runs import INSTANCES

PROBE = """<iframe src="report.html" onload="const page = this.contentDocument;
const widths = [...page.images].map(image => image.naturalWidth);
document.body.textContent = `pictures ${widths.length}, narrowest ${Math.min(...widths)}, ` +
  `tables ${page.querySelectorAll('table').length}, bold ${page.querySelectorAll('b').length}, ` +
  `named ${page.body.innerText.includes('<b>ours')}`"></iframe>"""


def test_the_pictures_load_and_a_name_stays_text(tmp_path):
    traces = [str(tmp_path / f"{cores}.json") for cores in (1, 2)]
    for cores, trace in enumerate(traces, 1):
        bobpy.solve(
            INSTANCES / "golomb-8.fzn",
            strategies=bobpy.strategy("<b>ours", seed=1, value="indomain_min"),
            cores=cores,
            trace=trace,
        )
    assert main(["plot", *traces, "-o", str(tmp_path / "report.html")]) == 0
    (tmp_path / "probe.html").write_text(PROBE)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync"
    flags = [
        *flags.split(),
        "allow-file-access-from-files",
        "dump-dom",
        f"user-data-dir={tmp_path / 'profile'}",
    ]
    flags += ["no-sandbox"] * (os.geteuid() == 0)
    command = [require("chromium"), *(f"--{flag}" for flag in flags), (tmp_path / "probe.html").as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert re.search(r"pictures 4, narrowest \d{4}, tables 8, bold 0, named true", page), page
