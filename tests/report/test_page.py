"""The report, in headless Chromium where that is installed."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import pmsa
from tests.places import DATA, INPUTS

# Runs after the page's own script: scrolls to the far corner and reports what gets drawn.
PROBE = """<script>
const drawn = [];
const fillText = pen.fillText;
pen.fillText = (text, ...rest) => { drawn.push(String(text)); fillText.call(pen, text, ...rest); };
viewer.scrollTo(1e6, 1e6);
draw();
const facts = { drawn, elements: document.querySelectorAll("b, img").length };
document.body.textContent = "FACTS" + encodeURIComponent(JSON.stringify(facts)) + " ";
</script>"""


def probe(page):
    from urllib.parse import unquote

    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not installed")
    Path("probed.html").write_text(page + PROBE)
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run "
        "--disable-background-networking --disable-component-update --disable-sync --dump-dom"
    )
    command = [
        browser,
        *flags.split(),
        *["--no-sandbox"] * (os.geteuid() == 0),
        f"--user-data-dir={Path('profile').resolve()}",
    ]
    dom = subprocess.run(
        [*command, Path("probed.html").resolve().as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    return json.loads(unquote(re.search(r"FACTS(%\S+)", dom)[1]))


def test_names_stay_text_and_nothing_is_fetched(cli):
    family = [
        *pmsa.read(INPUTS / "awkward_names.fasta"),
        ("</script><img src=x>", "MKTAYIAKQRQQQISFVKSHF"),
    ]
    pmsa.write(family, "in.fasta")
    cli("sample", "in.fasta", "-n", 20, "--temperature", 2, "-o", "samples.efa")
    page = cli("report", "samples.efa").out
    assert not re.search(r"https?:|<b>|<img", page)
    assert " ways" in page
    facts = probe(page)
    assert facts["elements"] == 0
    assert {'<b>=1+1&"q"</b>', "</script><img src=x>", "support"} <= set(facts["drawn"])


def test_only_the_cells_in_view_are_drawn(cli):
    facts = probe(cli("report", DATA / "family.true.fasta").out)
    width = pmsa.read(DATA / "family.true.fasta").width
    assert {"confidence", "conservation", str(width // 10 * 10)} <= set(facts["drawn"])
    assert 100 < len(facts["drawn"]) < 2 * width
