import math
from pathlib import Path

import numpy as np
import pytest

import pmsa
from pmsa.pairwise.scoring.matrices import load_matrix
from pmsa.progressive.guide.corrected_distances import alignment_distances


def test_a_small_matrix_by_hand(cli):
    """The two copies count as one row, so A-A pairs come three times, C-C and A-C once."""
    pmsa.write(["AAACAGTt", "AAACAGTt", "AAACCGTc"], "in.fasta")
    cli(
        "matrix",
        "in.fasta",
        "--cluster",
        0.9,
        "--pseudocounts",
        1e-6,
        "--scale",
        1,
        "--decimals",
        3,
        "-o",
        "m",
    )
    scores, (a, c) = load_matrix("m").scores, (3.5 / 7, 1.5 / 7)
    expected = {("A", "A"): 3 / 7 / a**2, ("C", "C"): 1 / 7 / c**2, ("A", "C"): 0.5 / 7 / (a * c)}
    for letters, odds in expected.items():
        assert float(scores[letters]) == pytest.approx(math.log2(odds), abs=2e-3)
    assert "raise --cluster" in cli("matrix", "in.fasta", status=2).err


def test_a_derived_matrix_aligns_its_kind_of_family(cli):
    truth = pmsa.simulate(20, 500, type="protein", identity=0.4)
    pmsa.write(truth.alignment, "true.fasta")
    cli("matrix", "true.fasta", "-o", "own.mat")
    scores = load_matrix("own.mat").scores
    assert scores["W", "W"] > scores["I", "V"] > 0 > scores["I", "D"]
    other = pmsa.simulate(5, 200, type="protein", identity=0.6, seed=1)
    assert pmsa.score(pmsa.align(other.sequences, matrix="own.mat"), other.alignment).sp > 0.9


def test_edit_costs_may_be_positive(cli):
    Path("costs").write_text(" A C G\nA 0 3 1\nC 3 0 3\nG 1 3 0\n")
    assert pmsa.pair("kitten", "sitting", edit=True, mismatch=2).score == -5
    assert pmsa.pair("AAC", "GAC", edit=True, matrix="costs", gap_extend=2).score == -1


def test_corrected_distances_recover_simulated_times(cli):
    truth = pmsa.simulate(
        type="protein", length=5000, tree="((a:0.1,b:0.3):0.2,(c:0.2,d:0.4):0.1);"
    )
    distances = alignment_distances(truth.alignment, is_protein=True)[np.triu_indices(4, 1)]
    assert distances == pytest.approx([0.4, 0.6, 0.8, 0.8, 1.0, 0.6], rel=0.08)
    pmsa.write(truth.alignment, "true.fasta")
    Path("true.nwk").write_text(truth.tree.to_newick())
    assert (
        " 0 of"
        in cli(
            "tree", "true.fasta", "--corrected", "--compare", "true.nwk", "--distances", "d.tsv"
        ).out
    )
    assert float(Path("d.tsv").read_text().splitlines()[1].split()[2]) == pytest.approx(
        distances[0], abs=1e-5
    )
