"""Fast stretches, shreds, repeats, --compact, match columns and the likelihood."""

import collections
import math
import random
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import pmsa
from pmsa.core.letters import encode
from pmsa.core.sequences import residue_columns
from pmsa.core.trees import GuideTree
from pmsa.core.tuning import tuning
from pmsa.io.match_columns import match_columns
from pmsa.model.family_model import USUAL_RATES
from pmsa.model.likelihood.alignment_likelihood import grid_of, phylogeny_of
from pmsa.model.likelihood.column_likelihoods import ABSENT
from pmsa.model.likelihood.shred_joining import join_shreds
from pmsa.pairwise.scoring.substitution import site_model
from tests.helpers import gaps, letters, mutated, truth
from tests.places import REPORTS


def islands(aligned):
    return sum(len(re.findall(r"(?<=-{5})\w\w?(?=-{5})", row.strip("-"))) for row in aligned.rows)


def torn_words(aligned, size=14):
    """Peptides that two rows start in one column, and then place differently."""
    ways = collections.defaultdict(set)
    for row in aligned.rows:
        columns, text = residue_columns(row).tolist(), row.replace("-", "")
        for k in range(len(text) - size + 1):
            ways[text[k : k + size], columns[k], columns[k + size - 1]].add(
                tuple(columns[k : k + size])
            )
    return sum(len(own) > 1 for own in ways.values())


@pytest.mark.parametrize("kind", ["dna", "protein"])
def test_the_truth_is_likelier_than_other_alignments_of_its_rows(kind):
    true = pmsa.simulate(8, 300, type=kind, identity=0.85, indel_rate=0.1, seed=3).alignment
    apart = ["-" * true.width + true[0], *(row + "-" * true.width for row in true.rows[1:])]
    flush = [row.ljust(true.width, "-") for row in true.ungapped().rows]
    best, *others = (pmsa.objective(one, kind="likelihood") for one in (true, apart, flush))
    assert 0 > best > max(others) + 50
    assert pmsa.objective(
        [row + "--" for row in true.rows[::-1]], kind="likelihood"
    ) == pytest.approx(best, abs=0.5)
    with pytest.raises(pmsa.PmsaError, match="takes no scores"):
        pmsa.objective(true, kind="likelihood", gap_open=3)


def test_a_lone_row_pays_for_its_letters():
    assert pmsa.objective(["ACGT" * 5], kind="likelihood") == pytest.approx(20 * math.log(1 / 4))


def test_a_loop_that_changes_in_every_lineage_is_stacked():
    dice, before, after = random.Random(0), letters("dna", 250, 0), letters("dna", 250, 1)
    loop = letters("dna", 60, 2)
    rows = [
        mutated(before, 0.05, dice)
        + mutated(loop, 0.5, dice)[dice.randrange(8) :]
        + mutated(after, 0.05, dice)
        for _ in range(20)
    ]
    assert pmsa.align(rows).width < 600


@pytest.mark.kernels
def test_a_shred_joins_its_neighbour_unless_its_letters_pay():
    def joined(rows):
        encoded = encode([row.replace("-", "") for row in rows], is_protein=True)
        grid, spans = grid_of(encoded, dict(enumerate(map(residue_columns, rows))))
        tree = GuideTree(np.array([[0, 1], [3, 2]]), np.full(5, 0.05))
        join_shreds(
            grid,
            spans,
            phylogeny_of(tree, USUAL_RATES[True], site_model(True), encoded.letters),
            (*tuning().shreds, tuning().cells_a_shred),
        )
        return ["".join("-" if x == ABSENT else encoded.letters[x] for x in row) for row in grid.T]

    whole = "MSDEAKLPQGRTWHCYFNDEIKAVLPQRSTGEDKHH"
    torn = "M--------GRTWHCYFNDEIKAVLPQRSTGEDKHH"
    assert joined([whole, whole, torn])[2] == "--------MGRTWHCYFNDEIKAVLPQRSTGEDKHH"
    paid = "MSDEA-------WHC---------LPQRSTGEDKHH"
    assert joined([whole, whole, paid]) == [whole, whole, paid]
    shred = "MSDEAK-----------K-----VLPQRSTGEDKHH"
    assert len(gaps(joined([whole, whole, shred])[2])) == 1


@pytest.mark.parametrize("count", [20, 120])
def test_short_rows_do_not_spoil_rows_with_several_copies_of_a_domain(count):
    dice, domain = random.Random(count), letters("protein", 70, 0)
    ancestor = "".join(mutated(domain, 0.4, dice) for _ in range(4))
    long = [mutated(ancestor, 0.25, dice) for _ in range(5)]
    starts = [70 * dice.randrange(4) for _ in range(count)]
    short = [mutated(dice.choice(long)[start : start + 70], 0.1, dice) for start in starts]
    assert list(pmsa.align(long + short)[:5].without_empty_columns().rows) == long


def test_compact_stacks_what_the_default_leaves_apart_and_confidence_says_so(cli):
    source = REPORTS / "exclusive_exons_protein.fasta"
    longest, compact = max(map(len, pmsa.read(source).rows)), pmsa.align(source, compact=True)
    assert compact.width <= longest + 2 < pmsa.align(source).width - 20
    assert pmsa.score(compact, truth("exclusive_exons_protein")).sp > 0.99
    assert pmsa.read(cli("align", source, "--compact").out) == compact
    assert pmsa.read(cli("mafft", source).out).rows == compact.rows
    assert np.count_nonzero(pmsa.confidence(compact).columns < 0.7) > 20


def test_real_loci_are_narrow_and_whole(benchmarks):
    fish = pmsa.align(benchmarks / "loci/in/fish_16S.fasta")
    assert (fish.width < 2100, islands(fish) < 100) == (True, True)
    assert torn_words(pmsa.align(benchmarks / "orthologues/in/RefOG063.fasta")) == 0
    annexins = pmsa.align(benchmarks / "repeats/in/annexin_100.fasta")
    assert pmsa.score(annexins, benchmarks / "repeats/ref/annexin_100.fasta").sp > 0.97


PROFILE = {"a": "--MKT--AYIAK", "b": "GGMRTWWAYLAK", "c": "--MKS--AFIGK", "d": "--LKT--SYIAR"}


def test_stockholm_a2m_and_a3m_have_the_same_match_columns(cli):
    pmsa.write(PROFILE, "in.fasta")
    cli("convert", "in.fasta", "-o", "in.sto")
    assert "RF  ..xxx..xxxxx\n" in Path("in.sto").read_text()
    assert cli("convert", "in.sto", "--format", "a3m").out.split()[3] == "ggMRTwwAYLAK"
    assert (
        cli("convert", "in.sto").err == ""
    )  # nothing is lost, since the line follows from the rows
    Path("own.sto").write_text(Path("in.sto").read_text().replace("..xxx..", "..xxxxx"))
    assert cli("convert", "own.sto", "--format", "a2m").out.split()[1] == "..MKT--AYIAK"
    Path("in.a3m").write_text(marked := ">a\nMKAY\n>b\nMKttAY\n>c\nMKtsAY\n")
    assert cli("convert", "in.a3m", "--format", "a3m").out == marked


def test_a_long_flank_in_one_row_does_not_make_fragments_of_the_others():
    core = pmsa.simulate(9, 100, type="protein", indel_rate=0).alignment.rows
    rows = ["-" * 300 + row for row in core[1:]] + [letters("protein", 300, 0) + core[0]]
    assert match_columns(pmsa.read(rows)).tolist() == [False] * 300 + [True] * 100


@pytest.mark.skipif(not shutil.which("hmmbuild"), reason="HMMER is not installed")
def test_hmmbuild_takes_the_match_columns(tmp_path):
    pmsa.write(PROFILE, source := tmp_path / "in.sto")
    subprocess.run(
        ["hmmbuild", "--amino", "--hand", tmp_path / "out.hmm", source],
        check=True,
        capture_output=True,
    )
    assert "LENG  8\n" in (tmp_path / "out.hmm").read_text()
