"""Annotation is carried where the output can hold it, and named where it cannot."""

from pathlib import Path

import numpy as np
import pytest
from Bio import AlignIO
from Bio.Nexus.Nexus import Nexus
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.io.charsets import parse_charset, write_charsets
from pmsa.io.writing import FORMATS
from tests.places import REPORTS

STOCKHOLM = """# STOCKHOLM 1.0
#=GF ID hairpin
#=GF SQ 2
#=GS two AC X0002
#=GS two DE the second
one          GGCAUCGAAA
two          GGCAUCG-AA
#=GR two PP  9999999.88
#=GC SS_cons <<<<<<....

one          CGAUGCCUAG
two          CGAUGCCUAG
#=GR two PP  7777777777
#=GC SS_cons .>>>>>>...
//
"""
NEXUS = """#NEXUS
begin data; dimensions ntax=2 nchar=20; format datatype=dna; matrix
one GGCAUCGAAACGAUGCCUAG
two GGCAUCG-AACGAUGCCUAG
; end;
begin sets; charset left = 1 - 12; charset third = 3-.\\3; charset both = left 20; end;
"""
INSERTED = {"new": "GGCAUCGAAAUUUUCGAUGCCUAG"}


@pytest.mark.parametrize("format", FORMATS)
def test_a_format_keeps_annotation_or_says_that_it_cannot(cli, format):
    Path("in.nex").write_text(NEXUS)
    for source, holder, word in (
        (REPORTS / "structure.sto", "stockholm", "SS_cons"),
        ("in.nex", "nexus", "charset third"),
    ):
        result = cli("convert", source, "--format", format)
        holds = format == holder or (format, holder) == ("mrbayes", "nexus")
        assert (word in result.out, word in result.err) == (holds, not holds)


def test_stockholm_annotation_moves_with_added_columns(cli):
    pmsa.write(pmsa.add(INSERTED, STOCKHOLM), "out.sto")
    read = AlignIO.read("out.sto", "stockholm")
    assert read.column_annotations["secondary_structure"] == "<<<<<<.........>>>>>>..."
    assert read[1].letter_annotations["posterior_probability"] == "9999999.88....7777777777"
    assert (read[1].annotations["accession"], read[1].description) == ("X0002", "the second")
    assert "#=GF ID hairpin\n#=GF SQ 3\n" in Path("out.sto").read_text()
    pmsa.write(pmsa.add(INSERTED, STOCKHOLM, keep_length=True), "out.sto")
    assert "<<<<<<.....>>>>>>...\n" in Path("out.sto").read_text()


def test_charsets_move_with_added_columns(cli):
    pmsa.write(pmsa.add(INSERTED, NEXUS), "out.nex")
    assert Nexus("out.nex").charsets == {
        "left": list(range(16)),
        "third": [2, 5, 8, 11, 15, 18, 21],
        "both": [*range(16), 23],
    }


def test_a_slice_keeps_its_marks_and_unpairs_bases_that_lose_their_partners(cli):
    pmsa.write(pmsa.read(STOCKHOLM)[1:, 2:], "out.sto")
    read = AlignIO.read("out.sto", "stockholm")
    assert read.column_annotations["secondary_structure"] == "<<<<.....>>>>....."
    assert read[0].letter_annotations["posterior_probability"] == "99999.887777777777"


@pytest.mark.parametrize("command", ["align {}", "refine {} --rounds 0", "merge {} {}"])
def test_commands_that_make_new_columns_name_what_they_drop(cli, command):
    Path("in.sto").write_text(STOCKHOLM)
    assert (
        "leaves out the annotation 'SS_cons'" in cli(*command.replace("{}", "in.sto").split()).err
    )


def test_what_no_output_holds_is_named(cli):
    Path("in.nex").write_text(
        NEXUS + "begin sets; charset far = 30; end; begin trees; tree t = (one,two); end;"
    )
    result = cli("convert", "in.nex", "--format", "nexus")
    assert "'charset far at line 7', 'TREES block'" in result.err
    Path("in.sto").write_text(STOCKHOLM.replace(".>>>>>>...", ">>"))
    assert "12 marks for 20 columns" in cli("convert", "in.sto", "--format", "stockholm").err


@given(st.lists(st.booleans(), min_size=1).filter(any))
def test_a_written_charset_reads_back(bits):
    line = list(write_charsets({"a": np.array(bits)}))[1]
    assert parse_charset(line.rstrip(";\n").split(), len(bits), {}).tolist() == bits
