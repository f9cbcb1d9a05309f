"""Codon alignments that PAML and HyPhy take, and rows that are added to them."""

import random

import pytest
from Bio.Seq import translate
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsa
from tests.helpers import back_translated, gaps, gene
from tests.places import DATA

WHOLE = "ATG" + gene(80, 1) + "TAA"
GENES = {
    "plain": WHOLE,
    "shorter": WHOLE[:60] + WHOLE[66:],
    "stopped": WHOLE[:90] + "TGA" + WHOLE[93:],
    "shifted": WHOLE[:151] + WHOLE[152:],
}


def codons(row):
    return [row[k : k + 3] for k in range(0, len(row), 3)]


@pytest.mark.parametrize("mode", ["auto", "classic"])
def test_masking_leaves_whole_codons_and_no_stop(cli, mode):
    pmsa.write(GENES, "in.fasta")
    flags = "align", "in.fasta", "--codon", "--mode", mode, "--order", "tree"
    kept, masked = cli(*flags), cli(*flags, "--stops", "mask", "--proteins", "proteins.fasta")
    assert (kept.err.count("--stops mask"), pmsa.read(kept.out)["plain"]) == (1, WHOLE)
    assert "in 'stopped', changed TGA to NNN at codon 31" in masked.err
    aligned, proteins = pmsa.read(masked.out), pmsa.read("proteins.fasta")
    assert list(proteins) == [(name, translate(row, gap="-")) for name, row in aligned]
    assert "*" not in "".join(proteins.rows)
    assert aligned["shifted"].count("N") == 4


def test_the_genetic_code_decides_what_a_stop_is():
    masked = pmsa.align(GENES, codon=True, stops="mask", genetic_code=4)
    assert masked["stopped"][90:93] == "TGA"
    with pytest.raises(pmsa.PmsaError, match="--stops needs --codon"):
        pmsa.align(GENES, stops="mask")


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans())
def test_added_codons_stay_whole_and_so_do_the_old_ones(seed, keeps_length):
    dice, whole = random.Random(seed), gene(70, seed)
    old = [whole, whole[:60] + "---" + whole[63:], whole[:100] + "-" + whole[101:]]
    cuts = [3 * dice.randint(8, 60) + dice.randrange(3) for _ in range(3)]
    new = [whole[:k] + "GCCGCC" + whole[k:] for k in cuts[:2]] + [
        whole[: cuts[2]] + whole[cuts[2] + 3 :]
    ]
    added = pmsa.add(new, old, codon=True, keep_length=keeps_length)
    is_old = [codon != "---" for codon in codons(added[0]) for _ in range(3)]
    assert list(added[:3, is_old].rows) == old
    assert {number % 3 for row in added.rows[3:] for gap in gaps(row) for number in gap} <= {0}
    assert added.width == 210 if keeps_length else list(added[3:].ungapped().rows) == new
    assert sum(x != y for x, y in zip(added[3, is_old], whole, strict=True)) <= 3


def test_adding_needs_an_alignment_of_codons():
    with pytest.raises(pmsa.PmsaError, match="no multiple of 3"):
        pmsa.add([WHOLE], [WHOLE[1:]], codon=True)


def test_stops_in_most_rows_name_the_code_that_fits():
    protein = pmsa.read(DATA / "globins.fasta")[0].replace("R", "K")  # AGA would be a stop
    coding = "".join("TGA" if acid == "W" else back_translated(acid) for acid in protein)
    mitochondrial = [f"ATG{coding}{codon}TAA" for codon in ("GCT", "GCC")]
    said = " ".join(pmsa.align(mitochondrial, codon=True, genetic_code=1, stops="mask").notices)
    assert "--genetic-code 2 (Vertebrate Mitochondrial) or 3" in said
