"""The report, in headless Chromium where that is installed."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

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


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_a_picture_is_a_picture(cli, suffix, start):
    pmsa.write_report({"$a$ <b>": "MKT-YIAK", "b": "MKTAYIAK"}, path := Path(f"out.{suffix}"))
    assert path.read_bytes().startswith(start)
    assert suffix != "svg" or "$a$ &lt;b&gt;" in path.read_text()


def test_zoom_differences_and_whole_names(cli):
    name = "sp|P69905|HBA_HUMAN Hemoglobin alpha"
    pmsa.write({name: "MKTAYIAKQR", "b": "MKTAYWAKQR", "c": "MKTAYIAKQR"}, "in.fasta")
    page = cli("report", "in.fasta").out
    drawn = probe(page + "<script>compare.value = '0'; repaint();</script>")["drawn"]
    assert ({name, "consensus"} <= set(drawn), drawn.count("·"), drawn.count("W")) == (True, 19, 1)
    assert name not in probe(page + "<script>zoom.value = 2; layOut();</script>")["drawn"]


def test_a_large_alignment_gives_its_own_tree(cli, monkeypatch, vary):
    vary(most_for_all_pairs=0)
    monkeypatch.setattr("pmsa.progressive.guide.family_guide.local_linkage", None)
    groups = [
        pmsa.simulate(15, 80, identity=0.9, indel_rate=0, seed=k).alignment.rows for k in (0, 1)
    ]
    rows = [row for pair in zip(*groups, strict=True) for row in pair]
    pmsa.write(rows, "in.fasta")
    page = cli("report", "in.fasta").out
    order = json.loads(re.search(r'"order": *(\[.*?\])', page)[1])
    assert len({row % 2 for row in order[:15]}) == 1


@pytest.mark.filterwarnings("error")
def test_a_figure_takes_names_in_any_script(cli):
    pmsa.write({"bell\x07\x1b[0m": "ACGT", "小麦 \U00010450": "AC-T"}, "in.fasta")
    assert cli("report", "in.fasta", "-o", "out.svg").err == ""
    labels = {node.text for node in ElementTree.parse("out.svg").iter()}
    assert {"bell??[0m", "小麦 \U00010450"} <= labels
    notices = cli("report", "in.fasta", "-o", "out.png").err.splitlines()
    assert all("no installed font" in line for line in notices) and len(notices) <= 1


def test_some_columns_keep_their_numbers(cli):
    pmsa.write({"a": "MKTAYIAKQR" * 9, "b": "MKTAY-AKQR" * 9}, "in.fasta")
    drawn = probe(cli("report", "in.fasta", "--columns", "45-62").out)["drawn"]
    assert [word for word in drawn if word.isdecimal()] == ["50", "60"]
    cli("report", "in.fasta", "--columns", "45-62", "-o", "out.svg")
    labels = {node.text for node in ElementTree.parse("out.svg").iter()}
    assert {"50", "60", "62", "56", "Y-AKQRMKTAY-AKQRMK", "confidence"} <= labels
    for columns in "0-5", "91-99", "7-3", "five":
        assert "columns" in cli("report", "in.fasta", "--columns", columns, status=2).err


def test_a_long_pdf_has_pages(cli):
    pmsa.write(pmsa.simulate(24, 250, identity=0.95).alignment, "in.fasta")
    cli("report", "in.fasta", "-o", "out.pdf")
    assert re.search(rb"/Count (\d+)", Path("out.pdf").read_bytes())[1] == b"2"


def test_a_motif_is_found_across_gaps_and_by_its_codes(cli):
    pmsa.write({"a": "TTGA-AUTCTTGAGTTC", "b": "TTGACATTCTTGAcTTC"}, "in.fasta")
    search = """<script>
    const motifs = ["GARTTC", "ga[cg]ttc", "GA.", "(", "TT"];
    const counts = motifs.map((motif) => (findMotif(motif), matches.length));
    names.fill(counts.join());
    layOut();
    </script>"""
    assert "2,2,4,0,8" in probe(cli("report", "in.fasta").out + search)["drawn"]


def test_reads_count_only_between_their_own_ends(cli):
    whole = pmsa.simulate(2, 120, indel_rate=0).sequences[0]
    pmsa.write(
        [("-" * k + whole[k : k + 40]).ljust(120, "-") for k in range(0, 81, 20)], "in.fasta"
    )
    page = cli("report", "in.fasta").out
    data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    assert (data["consensus"], set(dict(data["tracks"])["conservation"])) == (
        whole,
        {0, 1},
    )  # 0 where only one read reaches


def test_samples_of_ties_say_what_their_agreement_is_worth(cli):
    for flags, is_said in ((), True), (("--temperature", 2), False):
        cli("sample", DATA / "example.fasta", "-n", 5, *flags, "-o", "samples.efa")
        assert ("no measure of being right" in cli("report", "samples.efa").out) == is_said


@pytest.mark.parametrize("name", ["part.fasta", "part.fa.gz", "view.jpg", "view.TIFF"])
def test_a_page_is_not_written_under_another_formats_name(cli, name):
    assert (
        "a page (.html) or a figure"
        in cli("report", DATA / "family.true.fasta", "-o", name, status=2).err
    )
    assert not Path(name).exists()


@pytest.mark.parametrize("color", ["conservation", "confidence"])
def test_a_figure_has_chosen_rows_a_structure_and_the_numbers_of_a_span(cli, color):
    rows = "a/25-33 GGGAAACCC\nb GGGAAACCU\nother GGGAUACCC\n"
    Path("in.sto").write_text(f"# STOCKHOLM 1.0\n{rows}#=GC SS_cons <<<...>>>\n//\n")
    cli("report", "in.sto", "--rows", "^[ab]", "--color", color, "-o", "figure.svg")
    texts = set(ElementTree.parse("figure.svg").getroot().itertext())
    assert {"33", "9", "<<<...>>>", f"{color} 0-0.2"} <= texts
    assert "other" not in texts
    assert "finds no name" in cli("report", "in.sto", "--rows", "z", status=2).err
