"""`add --keep-length` on long rows, a chunk at a time."""

import csv
import gzip
import io
import random
import sys
from pathlib import Path

import pytest
from Bio.Seq import reverse_complement
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsa
from pmsa.aligning.placement import addition, target
from pmsa.io import chunks
from tests.helpers import gaps, letters

GENOME = letters("dna", 3000, 0)


def variant(dice, genome=GENOME):
    """A row, and what is left of it on the genome's columns."""
    cells = list(genome)
    for site in dice.sample(range(200, len(genome) - 200, 150), 7):
        kind, length = dice.randrange(4), dice.choice([1, 2, 3, 9, 40])
        if kind == 0:
            cells[site] = dice.choice("ACGTR")
        elif kind == 1:
            cells[site] += "".join(dice.choices("acgt", k=length))
        else:
            cells[site : site + length] = "-N"[kind - 2] * length
    start, end = dice.randrange(60), len(genome) - dice.randrange(60)
    row = "".join(cells[start:end]).replace("-", "").upper()
    return row, ("-" * start + "".join(cell[0] for cell in cells[start:end])).ljust(
        len(genome), "-"
    )


def changes(row):
    mismatches = sum(x not in ("-", "N", y) for x, y in zip(row, GENOME, strict=True))
    return mismatches, sorted(length for _, length in gaps(row))


@pytest.mark.kernels
@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_between_exact_runs_every_change_is_found(seed):
    row, expected = variant(random.Random(seed))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(target, "chance_related", None)  # no row may need to be aligned whole
        placed = pmsa.add([row], [GENOME], keep_length=True)[1]
    assert changes(placed) == changes(expected)


def test_old_gaps_overhangs_and_rows_that_do_not_follow():
    extra = letters("dna", 12, 1)
    old = [GENOME[:1500] + piece + GENOME[1500:] for piece in (extra, "-" * 12, "-" * 12)]
    new = {
        "rare": old[0],
        "overhanging": "TTTTTTTT" + GENOME + "AAAAAAAAAAAA",
        "masked": "N" * 300 + GENOME[300:],
        "reversed": reverse_complement(GENOME),
        "read": GENOME[700:800],
        "empty": "",
    }
    added = pmsa.add(new, old, keep_length=True, adjust_direction=True)
    assert added.rows[3:7] == (old[0], old[1], "N" * 300 + old[1][300:], old[1])
    assert added.rows[7:] == (("-" * 700 + new["read"]).ljust(3012, "-"), "-" * 3012)
    assert "dropped 20 inserted residues," in added.notices[-1]


@pytest.fixture
def genomes(cli, monkeypatch):
    monkeypatch.setattr(addition, "CHUNK_LETTERS", 7000)
    monkeypatch.setattr(chunks, "BLOCK", 5000)
    dice = random.Random(0)
    pmsa.write({"reference": GENOME}, "ref.fasta")
    pmsa.write(rows := {f"g{k}": variant(dice)[0] for k in range(12)}, "new.fasta")
    return rows


ADD = "--to", "ref.fasta", "--keep-length"


def test_chunks_threads_and_pipes_change_nothing_and_the_table_has_the_rest(
    cli, genomes, monkeypatch
):
    result = cli("add", "new.fasta", *ADD, "--insertions", "dropped.tsv", "--threads", 2)
    added = pmsa.read(result.out)
    assert added == pmsa.add("new.fasta", "ref.fasta", keep_length=True, insertions="same.tsv")
    assert result.err.count("\n") == 1
    table = Path("dropped.tsv").read_text()
    assert table == Path("same.tsv").read_text()
    rebuilt = dict(list(added[1:].ungapped()))
    for one in csv.DictReader(table.splitlines(), delimiter="\t"):
        row, first = rebuilt[one["name"]], int(one["first_residue"]) - 1
        rebuilt[one["name"]] = row[:first] + one["letters"] + row[first:]
    assert rebuilt == genomes
    packed = gzip.compress(Path("new.fasta").read_bytes().replace(b"\n", b"\r\n"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert cli("add", "-", *ADD, "--threads", 1).out == result.out
    assert (
        cli("mafft", "--keeplength", "--add", "new.fasta", "ref.fasta").out.upper()
        == result.out.upper()
    )


def test_a_bad_record_is_named_and_stops_no_other(cli, genomes):
    good, lines = cli("add", "new.fasta", *ADD).out, Path("new.fasta").read_text().splitlines()
    at = lines.index(">g9")
    lines[at:at] = [">broken one", "ACGT", "AC%T", ">protein", "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQ"]
    Path("new.fasta").write_text("\n".join(lines))
    said = cli("add", "new.fasta", *ADD, "-o", "out.fasta", status=2).err
    assert Path("out.fasta").read_text() == good
    assert f"new.fasta, line {at + 3}: '%' is not a residue" in said
    assert "left out 'broken one'" in said and "left out 'protein'" in said


@pytest.mark.parametrize(
    "content", [b"", b">only a name\n", gzip.compress(b">a\nACGT" * 9999)[:-9]]
)
def test_a_file_with_nothing_to_add_writes_nothing(cli, genomes, content):
    Path("new.fasta").write_bytes(content)
    assert "new.fasta" in cli("add", "new.fasta", *ADD, "-o", "out.fasta", status=2).err
    assert not Path("out.fasta").exists()
