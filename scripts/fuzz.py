#!/usr/bin/env python3
"""Fuzz one parser with atheris (the extra "fuzz"). Any error but PmsaError is a fault.

python scripts/fuzz.py PARSER -max_total_time=120
"""

import contextlib
import logging
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["pmsa"]):
    from pmsa.core.errors import PmsaError
    from pmsa.io import balibase, chunks, decode, fasta, newick, reading, writing
    from pmsa.pairwise.scoring import matrices

ALIGNMENT = reading.read({"a": "AC-Tgt", "b b": "ACGT--"})
XML = "<macsim><sequence><seq-name>a</seq-name><seq-data>AC</seq-data></sequence></macsim>"
FLAT_FILE = "ID   A_HUMAN  Reviewed;  4 AA.\nDE   x\nSQ   SEQUENCE   4 AA;\n     MK TA\n//\n"
NEXUS_SETS = "#NEXUS\nbegin data;dimensions ntax=2 nchar=2;matrix\na_b A{AG}\nc (CT)A\n;end;"
NEXUS_TREE = "#NEXUS\nbegin trees;translate 1 a, 2 'b c';tree t = [&R] (1:1,2:2);end;"


def written(*formats: str) -> list[str]:
    return ["".join(writing.render(ALIGNMENT, format)) for format in formats]


def read_any(text: decode.Text) -> None:
    reading.as_alignment(reading.parse(text))


def read_a3m(text: decode.Text) -> None:
    reading.parse(text, "a3m")


def read_streamed(text: decode.Text) -> None:
    chunks.BLOCK = 7
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text(text.content, errors="replace")
        list(chunks.read_chunks(f"{folder}/in", 10, lambda _: None))


# Each target's parser, and the inputs that it starts from.
TARGETS = {
    "fasta": (read_any, [*written("fasta", "a3m"), "@r\nAC\n+\nII\n"]),
    "stream": (read_streamed, [">a\nACGT\n>b c\nAC-T\nGG\n>d\n>e\nA%\n>f\nTT\n"]),
    "blocks": (read_any, written("clustal", "stockholm", "msf")),
    "a3m": (read_a3m, [*written("a3m"), "#A3M#\n>ss_pred\nCC\n>a\nAcC\n>b\nA-g\n"]),
    "pir": (read_any, [">P1;a\nits name\nMKT-A*\n>P1;b\n\nMKTAA*\n"]),
    "selex": (read_any, ["#=SQ a 1 - - 0..0:0 -\na AC.G\nb AC G\n\na TT\nb T\n"]),
    "flat": (read_any, [FLAT_FILE]),
    "phylip": (read_any, written("phylip", "phylip-strict")),
    "nexus": (read_any, [*written("nexus"), NEXUS_SETS]),
    "efa": (lambda text: list(fasta.parse_efa(text)), ["<1\n>a\nA-\n>b\nAC\n<2\n>a\n-A\n>b\nAC\n"]),
    "xml": (balibase.parse_balibase, [XML]),
    "newick": (newick.parse_newick, ["[c]((a:1,'b''c':2e-1)95:3,d,e);", NEXUS_TREE]),
    "matrix": (matrices.parse_matrix, ["# m\n  A C\nA 1 -0.5\nC 2e1 1\n"]),
}


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
        raise SystemExit(f"{__doc__}\nPARSER is one of: {' '.join(TARGETS)}")
    logging.disable(logging.WARNING)
    parse, seeds = TARGETS[sys.argv[1]]

    def try_one(data: bytes) -> None:
        with contextlib.suppress(PmsaError):
            parse(decode.decode(data, "fuzz"))

    corpus = Path(tempfile.mkdtemp(prefix="pmsa-fuzz-"))
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_text(seed)
    atheris.Setup([sys.argv[0], str(corpus), "-timeout=5", *sys.argv[2:]], try_one)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
