#!/usr/bin/env python3
"""Time whole commands on one thread, beside the peers that are installed."""

import argparse
import itertools
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from Bio.SeqIO.FastaIO import SimpleFastaParser

import pmsa
from measuring.sets import cases_in
from measuring.tools import Cost, is_installed, pmsa_command, run_tool

GENOME_SCORES = {"match": 2, "mismatch": -3, "gap_open": 5, "gap_extend": 2, "end_gaps": "charged"}


def cost_of(command: list[str]) -> Cost:
    (cost := Cost()).add_run(command)
    return cost


def show(label: str, cost: Cost) -> Cost:
    print(f"{label}: {cost.cpu:.2f} s CPU, {cost.peak_megabytes:.0f} MB", flush=True)
    return cost


def startup(work: Path, _: Path) -> None:
    pmsa.write(pmsa.simulate(6, 300, type="protein").sequences, six := work / "six.fasta")
    commands = {"pmsa": pmsa_command("align", six)}
    first = cost_of(["env", f"PMSA_CACHE_DIR={work / 'cache'}", *commands["pmsa"]]).wall
    commands["pmsa through plain Numba"] = ["env", "PMSA_KERNELS=numba", *commands["pmsa"]]
    cost_of(commands["pmsa through plain Numba"])
    if is_installed("mafft"):
        commands["mafft --auto"] = ["mafft", "--quiet", "--auto", str(six)]
    turns = [[cost_of(command).wall for command in commands.values()] for _ in range(15)]
    print(f"six proteins: the first run takes {first:.1f} s")
    for name, walls in zip(commands, zip(*turns, strict=True), strict=True):
        print(f"  {name}: {statistics.median(walls):.3f} s")


def crowded(work: Path, _: Path) -> None:
    """Processes that hold 4 GB of arrays with holes between them, which scatter new mappings."""
    script = (
        "import numpy as np, pmsa, sys\n"
        "dice = np.random.default_rng(int(sys.argv[1]))\n"
        "held = [np.empty(size, np.uint8) for size in dice.integers(1 << 17, 1 << 23, 1400)]\n"
        "held = [array for array in held if dice.random() < 0.75]\n"
        "pmsa.align(['MKTAYIAKQR', 'MKTAYAKQR', 'MKAYIAKQR'], mode='classic')\n"
        "held.append(np.empty(1 << 32, np.uint8))\n"
        "pmsa.align(['MKTAYIAKQR', 'MKTAYAKQR', 'MKAYIAKQR'])\n"
    )
    runs = (subprocess.run([sys.executable, "-c", script, str(k)], cwd=work) for k in range(200))
    print(f"{sum(run.returncode != 0 for run in runs)} of 200 crowded processes died")


def threads(work: Path, benchmarks: Path) -> None:
    pmsa.write(pmsa.simulate(10, 500, identity=0.6).sequences, family := work / "family.fasta")
    batch = [case.input for case in cases_in(benchmarks / "balibase")]
    names = "PF00009", "PF00155", "PF00343"
    families = [
        case for case in cases_in(benchmarks / "balifam1000") if case.input.stem[:7] in names
    ]
    for label, arguments in {
        "a classic batch": ["align", *batch, "--out-dir", work / "out", "--mode", "classic"],
        **{case.key: ["align", case.input] for case in families},
        "1,000 samples": ["sample", family, "-n", 1000],
    }.items():
        turns = [
            [cost_of(pmsa_command(*arguments, "--threads", count)).wall for count in (1, 2)]
            for _ in range(2)
        ]
        one, two = map(min, zip(*turns, strict=True))
        print(f"{label}: {one:.2f} s on one thread, {two:.2f} s on two; ratio {one / two:.2f}")


def growth(work: Path, _: Path) -> None:
    """A usual family of proteins, then ten times its rows, and ten times its length."""
    for identity, shape in itertools.product((0.9, 0.3), ((50, 300), (500, 300), (50, 3000))):
        truth = pmsa.simulate(*shape, type="protein", identity=identity)
        pmsa.write(truth.sequences, source := work / "family.fasta")
        show(
            f"{shape[0]} x {shape[1]}, identity {identity}",
            run_tool("auto", [source], work / "out"),
        )


def memory(work: Path, _: Path) -> None:
    alleles = pmsa.simulate(50, 1000, identity=0.98).sequences.rows
    proteins = pmsa.simulate(20, 150, type="protein").sequences.rows
    pair, dice = pmsa.simulate(2, 40_000, identity=0.97).sequences.rows, random.Random(0)
    pieces = tuple(dice.choice(pair)[start : start + 1000] for start in range(2000, 38_000, 6000))
    for label, rows, flags in (
        ("30,000 copies of 50 alleles of 1 kb", alleles * 600, ()),
        ("two genomes of 40 kb and six pieces of 1 kb", pair + pieces, ()),
        ("10,000 copies of 20 proteins under 400M", proteins * 500, ("--max-memory", "400M")),
    ):
        pmsa.write(rows, source := work / "in.fasta")
        show(label, cost_of(pmsa_command("align", source, "--threads", 1, *flags)))


def report(work: Path, _: Path) -> None:
    truth = pmsa.simulate(2000, 2000, indel_rate=0).alignment
    pmsa.write(truth, source := work / "in.fasta")
    command = pmsa_command("report", source, "-o", work / "page.html", "--threads", 1)
    show("a report of 2,000 x 2,000", cost_of(command))


def summary(_: Path, __: Path) -> None:
    samples = list(pmsa.sample(pmsa.simulate(10, 500, identity=0.6).sequences, 1000))
    for count in 10, 100, 1000:
        began = time.process_time()
        pmsa.summarize(samples[:count])
        print(f"a summary of {count} samples of 10 x 500: {time.process_time() - began:.2f} s")


def sampling(work: Path, _: Path) -> None:
    truth = pmsa.simulate(10, 500, identity=0.6)
    pmsa.write(truth.sequences, family := work / "family.fasta")
    pmsa.write(truth.alignment, reference := work / "true.fasta")
    command = pmsa_command(
        "sample", family, "--reference", reference, "--scores", work / "scores.tsv", "--threads", 1
    )
    for label, flags in (
        ("default", ""),
        ("the paper's", "--match 1 --mismatch 0 --gap-open 0.9 --gap-extend 0.1"),
    ):
        show(
            f"1,000 scored samples, {label} scores",
            cost_of([*command, "-n", "1000", *flags.split()]),
        )
    if is_installed("clustalw"):
        show("25 Clustal W runs", run_tool("clustalw", [family] * 25, work / "out"))


def search(_: Path, benchmarks: Path) -> None:
    def first_sp(case) -> float:
        return pmsa.score(pmsa.align(case.input, mode="classic"), case.reference).sp

    wins, before, after = 0, [], []
    for case in sorted(cases_in(benchmarks / "dna"), key=first_sp)[:10]:
        samples = list(pmsa.sample(case.input, 200, reference=case.reference))
        found = pmsa.search(case.input, time=3, threads=1)
        wins += found.objective > max(one.objective for one in samples)
        before.append(statistics.mean(one.sp for one in samples))
        after.append(pmsa.score(found.alignment, case.reference).sp)
    better = sum(map(float.__gt__, after, before))
    print(f"a 3 s search beats the best of 200 samples in {wins} of the 10 hardest families")
    print(
        f"SP goes from {statistics.mean(before):.3f} to {statistics.mean(after):.3f}, and "
        f"rises in {better}"
    )


def simulated(work: Path, _: Path) -> None:
    """DNA from pmsa's own simulator, which the DNA model was not fitted to."""
    for part in "in", "ref":
        (work / part).mkdir()
    for seed, identity in enumerate([0.5, 0.6, 0.7, 0.8] * 3):
        truth = pmsa.simulate(10, 500, identity=identity, indel_rate=0.06, seed=seed)
        pmsa.write(truth.sequences, work / "in" / f"{seed}.fasta")
        pmsa.write(truth.alignment, work / "ref" / f"{seed}.fasta")
    tools = ["accurate", "classic", "mafft-linsi", "muscle"]
    subprocess.run(
        [sys.executable, Path(__file__).with_name("benchmark.py"), work, "--tools", *tools],
        check=True,
    )


def long_pair(work: Path, _: Path) -> None:
    pmsa.write(pmsa.simulate(2, 100_000, identity=0.85).sequences, work / "pair.fasta")
    show("two sequences of 100,000 bases", cost_of(pmsa_command("pair", work / "pair.fasta")))


def _rows_named(names: set[str], path: Path) -> dict[str, str]:
    """A file of 100,000 aligned rows is too large to read whole."""
    with path.open() as stream:
        return {name: row for name, row in SimpleFastaParser(stream) if name in names}


def _beside_famsa(source: Path, reference: Path, work: Path) -> None:
    (output := work / "out" / source.name).parent.mkdir(exist_ok=True)
    for tool in filter(is_installed, ["auto", "fast", "famsa"]):
        command = pmsa_command("align", source, "--mode", tool, "--threads", 1, "-o", output)
        cost = run_tool(tool, [source], output.parent) if tool == "famsa" else cost_of(command)
        sp = pmsa.score(_rows_named(set(pmsa.read(reference).names), output), reference).sp
        show(f"{source.stem}, {tool}: SP {sp:.3f}", cost)


def large(work: Path, benchmarks: Path) -> None:
    case = cases_in(benchmarks / "balifam10000")[0]
    _beside_famsa(case.input, case.reference, work)


def _mutant(row: str, dice: random.Random) -> str:
    """With 15% of its letters drawn again from the row, and an indel for every 100."""
    letters = [dice.choice(row) if dice.random() < 0.15 else letter for letter in row]
    for place in range(len(letters)):
        if dice.random() < 0.01:
            letters[place] = dice.choice(["", letters[place] + dice.choice(row)])
    return "".join(letters)


def many(work: Path, benchmarks: Path) -> None:
    """A real family of 10,000 proteins, and the same with 90,000 mutants of its rows."""
    case = next(one for one in cases_in(benchmarks / "balifam10000") if "PF03129" in one.key)
    family, dice = pmsa.read(case.input), random.Random(0)
    mutants = {f"mutant{k}": _mutant(dice.choice(family.rows), dice) for k in range(90_000)}
    pmsa.write(dict(iter(family)) | mutants, enlarged := work / "enlarged.fasta")
    for source in case.input, enlarged:
        _beside_famsa(source, case.reference, work)


def merging(work: Path, benchmarks: Path) -> None:
    """A family's reference alignment is merged into the alignment of its 10,000 other rows."""
    case = cases_in(benchmarks / "balifam10000")[0]
    known = set(pmsa.read(case.reference).names)
    others = {name: row for name, row in pmsa.read(case.input) if name not in known}
    pmsa.write(others, source := work / "others.fasta")
    show("aligning them", run_tool("auto", [source], work / "out"))
    command = pmsa_command("merge", work / "out" / source.name, case.reference, "--threads", 1)
    show("merging into them", cost_of(command))


def genomes(work: Path, benchmarks: Path) -> None:
    for packed in sorted((benchmarks / "genomes").glob("*.gz")):
        pmsa.write(pmsa.read(packed).ungapped(), source := work / packed.stem)
        for tool in filter(is_installed, ["auto", "mafft"]):
            cost = run_tool(tool, [source], work / tool)
            objective = pmsa.objective(work / tool / source.name, **GENOME_SCORES)
            show(f"{source.stem}, {tool}: objective {objective}", cost)


def trees(work: Path, _: Path) -> None:
    """Relaxed neighbor joining beside Clearcut, on one matrix of 3,000 sequences."""
    pmsa.write(
        pmsa.simulate(3000, 200, type="protein", divergence=1).sequences,
        source := work / "in.fasta",
    )
    command = pmsa_command("tree", source, "--mode", "fast", "--threads", 1)
    cost_of([*command, "--guide", "rnj", "--distances", str(work / "in.dist")])
    for guide in "upgma", "rnj", "nj":
        show(f"{guide}, with reading and distances", cost_of([*command, "--guide", guide]))
    if shutil.which("clearcut"):
        show(
            "Clearcut, with reading the matrix",
            cost_of(["clearcut", f"--in={work}/in.dist", f"--out={work}/out.nwk"]),
        )


PARTS = {
    part.__name__: part
    for part in (
        startup, crowded, threads, growth, memory, report, summary, sampling, search, simulated,
        long_pair, large, many, merging, genomes, trees,
    )
}  # fmt: skip

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument(
        "--benchmarks",
        type=Path,
        default=os.environ.get("PMSA_BENCHMARKS", "benchmarks"),
        help="for the parts that take real families",
    )
    arguments = parser.parse_args()
    cost_of(pmsa_command("warmup"))
    for name in arguments.parts:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](Path(folder), arguments.benchmarks)
