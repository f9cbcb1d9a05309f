"""Files as people really have them."""

import bz2
import csv
import gzip
import io
import lzma
import sys

import pytest
from Bio.Seq import Seq

import pmsa
from pmsa.io import decode, reading
from tests.places import CLEAN, INPUTS

EXPECTED = list(csv.DictReader((INPUTS / "expected.tsv").read_text().splitlines(), delimiter="\t"))
MESSAGES = {
    "title": "skipped 2 lines",
    "gapped": "removed the gaps",
    "empty_record": "'beta'",
    "duplicate_names": "'alpha'",
    "latin1_header": "Latin-1",
    "glued": "line 4: > inside a sequence; two files were probably joined",
    "protein_among_dna": "'gamma' looks like protein",
    "rich_text": "RTF",
    "empty": "holds no sequences",
}


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
@pytest.mark.parametrize("mode", ["classic", "auto"])
def test_each_file_has_its_outcome(cli, case, mode):
    path = INPUTS / case["file"]
    result = cli("align", path, "--mode", mode, status=2 if case["outcome"] == "refused" else 0)
    assert result.err.count("\n") == (path.stem in MESSAGES)
    assert MESSAGES.get(path.stem, "") in result.err
    if case["outcome"] == "same":
        assert result.out == cli("align", CLEAN, "--mode", mode).out
    elif case["outcome"] == "aligns":
        assert pmsa.read(result.out).ungapped() == pmsa.read(path).ungapped()
    else:
        assert (result.out, path.name in result.err) == ("", True)


@pytest.mark.parametrize("mode", ["classic", "fast", "accurate"])
def test_the_details_of_the_outcomes(mode):
    def aligned(name):
        return pmsa.align(INPUTS / f"{name}.fasta", mode=mode)

    assert tuple(map(str.upper, aligned("mixed_case").rows)) == aligned("clean").rows
    assert aligned("dna_and_rna")[0] == aligned("dna_and_rna")[1].replace("U", "T")
    assert "-" not in "".join(aligned("identical").rows)
    assert aligned("substring")[1] == "-" * 11 + "ISFVKSHF" + "-" * 14
    assert aligned("latin1_header").names[0] == "Müller_1 protéine"


SAVERS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz of UTF-16": lambda text: lzma.compress(text.encode("utf-16")),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
}


@pytest.mark.parametrize("save", SAVERS.values(), ids=SAVERS)
def test_every_reader_and_standard_input_decode_alike(cli, tmp_path, monkeypatch, save):
    def outputs(encode):
        texts = {
            "tree": "((a,b),c);\n",
            "matrix": "  A C\nA 1 -2\nC -2 1\n",
            "efa": "<1\n>a\nAC\n>b\nA-\n",
        }
        for name, text in texts.items():
            (tmp_path / name).write_bytes(encode(text))
        monkeypatch.setattr(
            sys, "stdin", io.TextIOWrapper(io.BytesIO(encode(">a\nAACA\n>b\nACA\n>c\nAAC\n")))
        )
        return cli("align", "-", "--tree", "tree", "--matrix", "matrix"), cli("ensemble", "efa")

    assert outputs(save) == outputs(str.encode)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"Just a note.\n", "line 1: not FASTA"),
        (b">a\nAC\n>b\nA$C\n", r"line 4: '\$' is not a residue"),
        (b"ACGTACGTACGTACGTACGTACGTACGTACGT\n>b\nAC\n", "line 1: a sequence comes before"),
        (gzip.compress(b">a\nACGT\n", mtime=0)[:-6], "damaged or cut-off"),
        (bytes(range(256)), "binary"),
        (b"@r\nACGT\n+\nII\n", "line 1: '@r' has 4 letters and 2 qualities"),
        (b"2 4\na ACGT\nb ACG\n", "'b' has 3 of its 4 columns"),
        (b"# STOCKHOLM 1.0\na ACGT\n", "no closing //"),
        (b"CLUSTAL W\n\na ACGT\na ACGT\n", "line 4: 'a' comes twice"),
        (b"#NEXUS\nbegin data; [oops\n", "line 2: a . comment is never closed"),
        (b"<1\n>a\nAC\n<2\n>a\nAC\n", "an ensemble of 2"),
        (b" <1\n>a\nAC\n\x1c<2\n>a\nAC\n", "an ensemble of 2"),
        (b"#NEXUS\nbegin data; dimensions nchar=6; matrix;", "no sequences"),
        (b"LOCUS       x\nORIGIN\n", "line 1: .*cut off"),
    ],
)
def test_bad_input_is_named_with_its_cause(tmp_path, content, message):
    (path := tmp_path / "bad").write_bytes(content)
    with pytest.raises(pmsa.PmsaError, match=f"bad.*{message}"):
        pmsa.read(path)


@pytest.mark.parametrize("format", reading.PARSERS)
@pytest.mark.parametrize("content", [" ID   a\n", "$\n", "//\n"])
def test_a_file_that_is_not_of_the_stated_format_is_refused(tmp_path, format, content):
    (path := tmp_path / "bad").write_text(content + "$ $\n")
    with pytest.raises(pmsa.PmsaError, match="bad"):
        pmsa.read(path, format)


def test_a_compression_bomb_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(decode, "LARGEST_INPUT", 10**6)
    (path := tmp_path / "bomb").write_bytes(gzip.compress(b">a\n" + b"A" * 10**7))
    with pytest.raises(pmsa.PmsaError, match="limit"):
        pmsa.read(path)


def test_python_objects_of_every_usual_kind():
    expected = pmsa.read(CLEAN)
    with CLEAN.open() as text, CLEAN.open("rb") as binary:
        assert pmsa.read(text) == pmsa.read(binary) == expected
    assert pmsa.read({record.id: record for record in expected.to_records()}) == expected
    assert pmsa.pair(Seq("ACGT"), Seq("AGT")).alignment.rows == ("ACGT", "A-GT")
    with pytest.raises(pmsa.PmsaError, match="is a file"):
        pmsa.align([str(CLEAN), str(CLEAN)])
