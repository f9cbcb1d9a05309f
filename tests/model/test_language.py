"""--language-model. Tests that need weights use the smallest model, and skip without the hub."""

import importlib.util
import shutil
import subprocess
import sys

import numpy as np
import pytest
from Bio.Data.CodonTable import standard_dna_table

import pmsa
from pmsa.core.letters import AMINO_ACIDS
from pmsa.model.evidence import language, transformer
from pmsa.model.evidence.language_weights import FILE, MODELS, Tensors, weights_file
from pmsa.model.evidence.transformer import Transformer
from tests.places import DATA

SMALL, GLOBINS = "facebook/esm2_t6_8M_UR50D", DATA / "globins.fasta"
ROWS = pmsa.read(GLOBINS)


@pytest.fixture(scope="module")
def weights():
    try:
        return weights_file(SMALL)
    except pmsa.PmsaError as error:
        pytest.skip(str(error))


@pytest.fixture
def read(monkeypatch):
    """The length of each sequence that goes through the model."""
    lengths, plain = [], Transformer._outputs
    monkeypatch.setattr(
        Transformer, "_outputs", lambda own, x: lengths.append(len(x)) or plain(own, x)
    )
    return lengths


def codes_of(row):
    return np.array([(AMINO_ACIDS + "X").index(letter) for letter in row], np.uint8)


def test_the_forward_pass_is_that_of_transformers(weights):
    reference = pytest.importorskip("transformers", reason="the extra fit is not installed")
    torch, row = pytest.importorskip("torch"), ROWS[0][:90] + "X" + ROWS[0][91:]
    model = reference.EsmModel.from_pretrained(SMALL, add_pooling_layer=False).eval()
    with torch.no_grad():
        tokens = reference.AutoTokenizer.from_pretrained(SMALL)(row, return_tensors="pt")
        layers = model(**tokens, output_hidden_states=True).hidden_states
    expected = [torch.layer_norm(layers[k][0, 1:-1], [320]).numpy() for k in (2, 5)]
    [found] = Transformer(Tensors(weights), [2, 5]).windows(codes_of(row))
    assert np.abs(found - np.hstack(expected)).max() < 0.02


@pytest.mark.parametrize("length", [1, 1022, 1023, 1788, 1789, 5000])
def test_windows_cover_a_row_once_and_each_residue_has_context(length):
    def places(codes):
        assert len(codes) <= transformer.WINDOW
        margins = np.minimum(np.arange(len(codes)), np.arange(len(codes))[::-1])
        return np.column_stack([codes, margins])

    reader = Transformer.__new__(Transformer)
    reader._outputs = places
    found, margins = np.vstack(list(reader.windows(np.arange(length)))).T
    assert found.tolist() == list(range(length))
    assert (margins >= np.minimum(np.minimum(found, found[::-1]), 127)).all()


def test_every_model_has_a_head_that_fits_it():
    for name, published in MODELS.items():
        arrays = np.load(language.FITTED / language.head_file(name))
        assert arrays["layers"].max() <= published.layers
        assert arrays["projection"].shape[2] % (len(arrays["layers"]) * transformer.HEADS) == 0


def test_globins_are_aligned_alike_by_name_or_folder_on_any_threads(weights, cli, tmp_path, read):
    shutil.copy(weights, tmp_path / FILE)
    many = {f"{k}{copy}": row[copy:] for k, row in enumerate(ROWS.rows) for copy in range(4)}
    found = pmsa.align(many | {"twin": ROWS[0]}, language_model=SMALL, threads=2)
    assert len(read) == len(many)  # identical rows are read once
    pmsa.write(found.ungapped(), "in.fasta")
    assert (
        pmsa.read(cli("align", "in.fasta", "--language-model", tmp_path, "--threads", 1).out)
        == found
    )
    # The histidine that binds the haem's iron is homologous in all seven.
    motifs = "SELHCD", "SELHCD", "SDLHAH", "SDLHAH", "AQSHAT", "SGKHAK", "GSVHVS"
    columns = [np.flatnonzero(found.to_array()[4 * k] != ord("-")) for k in range(7)]
    assert (
        len({own[row.index(x) + 3] for own, row, x in zip(columns, ROWS.rows, motifs, strict=True)})
        == 1
    )


def test_only_the_representatives_are_read(weights, read, vary):
    vary(always_needed=(5, 5))
    vary(indels_for_each=100)
    pmsa.align(GLOBINS, language_model=SMALL)
    assert len(read) == 5


@pytest.mark.parametrize(
    "command",
    [
        "align in.fasta --confidence c.tsv",
        "sample in.fasta -n 2",
        "search in.fasta --rounds 2 --objective likelihood",
        "refine whole.fasta --rounds 2",
        "confidence whole.fasta",
        "merge a.fasta b.fasta",
        "add b.fasta --to a.fasta",
        "add b.fasta --to a.fasta --keep-length",
    ],
)
def test_every_accurate_command_reads_each_row_once(weights, cli, read, command):
    whole = pmsa.align(GLOBINS)
    for name, rows in {"in": ROWS, "whole": whole, "a": whole[:4], "b": whole[4:]}.items():
        pmsa.write(rows, f"{name}.fasta")
    cli(*command.split(), "--language-model", SMALL)
    assert sorted(read) == sorted(map(len, ROWS.rows))


def test_odd_letters_and_fragments_just_work(weights):
    rows = [*ROWS.rows, ROWS[0][:50] + "XXUX" + ROWS[0][54:].lower() + "*", ROWS[2][60:85], "M"]
    found = pmsa.align(rows, language_model=SMALL)
    assert list(found.ungapped().rows) == rows
    assert found[7][:-1].index("U") == np.flatnonzero(found.to_array()[0] != ord("-"))[52]
    assert all(piece in ("-", whole) for piece, whole in zip(found[8], found[2], strict=True))


def test_coding_dna_is_read_through_its_protein(weights, read):
    genes = ["".join(map(standard_dna_table.back_table.get, row)) for row in ROWS.rows]
    found = pmsa.align(genes, codon=True, language_model=SMALL)
    assert set(map(len, ROWS.rows)) <= set(read) and found.width % 3 == 0
    assert len(pmsa.add(genes[:1], found[1:], codon=True, language_model=SMALL)) == 7


def refusal(cli, model, *flags, source=GLOBINS):
    [line] = cli("align", source, "--language-model", model, *flags, status=2).err.splitlines()
    return line


def test_each_obstacle_gets_one_plain_message(cli, tmp_path, monkeypatch):
    from safetensors.numpy import save_file

    assert "no model that pmsa has a fitted head for" in refusal(
        cli, "facebook/esm2_t33_650M_UR50D"
    )
    assert "needs --mode accurate" in refusal(cli, SMALL, "--mode", "fast")
    assert "with --codon" in refusal(cli, SMALL, source=DATA / "family.fasta")
    (tmp_path / "pytorch_model.bin").touch()
    assert "reads no other kind" in refusal(cli, tmp_path)
    save_file({"esm.encoder.layer.5.output.dense.weight": np.ones(99, np.float32)}, tmp_path / FILE)
    assert "no fitted head for these weights" in refusal(cli, tmp_path)
    (tmp_path / FILE).write_bytes((tmp_path / FILE).read_bytes()[:-40])
    assert "cut off or damaged" in refusal(cli, tmp_path)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert '".[language]"' in refusal(cli, "other")


def test_no_network_is_one_message_and_a_second_run_needs_none(weights, tmp_path, monkeypatch):
    command = [sys.executable, "-m", "pmsa", "align", GLOBINS, "--language-model", SMALL]
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    assert subprocess.run(command, capture_output=True).returncode == 0
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path))
    failed = subprocess.run(command, capture_output=True, text=True)
    assert (failed.returncode, failed.stderr.count("\n")) == (2, 1)
    assert "could not be downloaded" in failed.stderr


def test_a_tight_memory_limit_is_refused(weights, cli):
    language._loaded.cache_clear()
    assert "--max-memory" in refusal(cli, SMALL, "--max-memory", "200M")
