import numpy as np
import pytest
from scipy.stats import entropy

import pmsa

ROWS = {"a/25-29": "MK-AYX", "b": "MRWAF-", "c": "MR-SH-", "d": "-R-AW-"}


def test_the_table(cli):
    pmsa.write(ROWS, "in.fasta")
    header, *lines = (
        x.split("\t") for x in cli("conservation", "in.fasta", "--row", "a/25-29").out.splitlines()
    )
    assert dict(zip(header, zip(*lines, strict=True), strict=True)) | {"entropy": ()} == {
        "column": tuple("123456"),
        "position": ("25", "26", "", "27", "28", "29"),
        "letter": ("M", "K", "", "A", "Y", "X"),
        "consensus": ("M", "R", "", "A", "h", "X"),
        "occupancy": ("0.75", "1", "0.25", "1", "1", "0"),
        "entropy": (),
        "conservation": ("1", "0.75", "0", "0.75", "0", "0"),
    }


def test_copies_of_a_row_do_not_lower_the_entropy():
    rows = ["ACGTACGT", "CATGCATG"]
    assert pmsa.conservation(rows[:1] * 9 + rows[1:]).entropy == pytest.approx(
        [entropy([1, 1], base=2)] * 8
    )


def test_a_lone_residue_is_not_conserved():
    found = pmsa.conservation(["ACGTA", "ACGT-", "ACGT-"])
    assert found.conservation[-1] == 0
    assert np.isnan(found.entropy[-1])


@pytest.mark.parametrize(
    ("name", "positions"), [("x/9-6", [9, 8, 7, 6]), ("flu/2019-2020", [1, 2, 3, 4])]
)
def test_only_a_span_of_the_right_length_numbers_a_row(name, positions):
    assert pmsa.conservation({name: "ACGT", "y": "ACGT"}, row=name).positions.tolist() == positions
