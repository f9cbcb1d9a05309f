"""One measure of confidence: the expected share of right pairs."""

import json
import random
import re
from pathlib import Path

import numpy as np
import pytest

import pmsa
from tests.helpers import letters, mutated

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize(("rows", "length"), [(8, 1000), (8, 7000), (150, 300)])
def test_a_true_alignment_of_close_rows_is_rated_high_whatever_its_size(rows, length):
    true = pmsa.simulate(rows, length, identity=0.95, indel_rate=0.01).alignment
    rated, sizes = pmsa.confidence(true), (true.to_array() != ord("-")).sum(axis=0)
    assert np.nanmean(rated.columns) > 0.97
    assert (np.isnan(rated.columns) == (sizes < 2)).all()
    assert (np.isnan(rated.residues) == (true.to_array() == ord("-")) | (sizes < 2)).all()
    assert rated.columns[sizes > 1] == pytest.approx(
        np.nanmean(rated.residues[:, sizes > 1], axis=0)
    )
    assert (
        len("".join(pmsa.trim(true).rows).replace("-", "").replace("N", "")) > 0.997 * sizes.sum()
    )


def test_reads_that_overlap_only_in_part_are_rated_high():
    genome, dice = letters("dna", 1500, 0), random.Random(0)
    reads = [
        ("-" * k + mutated(genome[k : k + 150], 0.02, dice)).ljust(1500, "-")
        for k in range(0, 1351, 30)
    ]
    assert np.nanmean(pmsa.confidence(reads).columns) > 0.95


def test_a_shifted_stretch_is_found_in_any_window_and_any_row(vary):
    vary(most_searched=4)
    rows = list(pmsa.simulate(9, 4000, identity=0.9, indel_rate=0).alignment.rows)
    for k, row in enumerate(rows):
        rows[k] = (
            row[: 400 * k + 300] + row[400 * k + 302 : 400 * k + 400] + "--" + row[400 * k + 400 :]
        )
    rated = pmsa.confidence(rows).residues
    shifted = np.array([rated[k, 400 * k + 310 : 400 * k + 390].mean() for k in range(9)])
    assert shifted.max() < 0.9 < rated[:, :290].mean(axis=1).min()  # so trim would mask them
    assert shifted.mean() < 0.5


def test_every_output_shows_the_same_numbers(cli):
    pmsa.write(
        {"a": "MKTAYIAKQRQISFVKWWSHF", "b": "MKTAYAKQRQISFVKSHF", "c": "MKTAYLAKQRQLSFVKSHF"},
        "in.fasta",
    )
    cli(
        "align",
        "in.fasta",
        "-o",
        "out.sto",
        "--confidence",
        "with.tsv",
        "--residue-confidence",
        "r.tsv",
    )
    table = cli("confidence", "out.sto").out
    assert table == Path("with.tsv").read_text() and table.count("nan") == 2
    assert Path("r.tsv").read_text().count("\n") == 1 + 21 + 18 + 19
    track = json.loads(re.search(r'\["confidence", *(\[.*?\])', cli("report", "out.sto").out)[1])
    expected = pmsa.confidence("out.sto").columns
    assert np.array(track, float) == pytest.approx(expected, abs=1e-3, nan_ok=True)
