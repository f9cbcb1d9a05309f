#!/usr/bin/env python3
"""Time whole commands on one thread, beside the peers that are installed."""

import argparse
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


def _one_and_two(label: str, *arguments: object) -> None:
    turns = [
        [cost_of(pmsa_command(*arguments, "--threads", count)) for count in (1, 2)]
        for _ in range(2)
    ]
    one, two = (min(costs, key=lambda cost: cost.wall) for costs in zip(*turns, strict=True))
    # On two cores, the serial time is that for which one of them is idle.
    serial = (2 * two.wall - two.cpu) / two.cpu
    print(
        f"{label}: {one.wall:.2f} s on one thread, {two.wall:.2f} s on two; ratio "
        f"{one.wall / two.wall:.2f}; serial share {serial:.0%}, which allows "
        f"{1 / (serial + (1 - serial) / 16):.1f} on 16 cores",
        flush=True,
    )


def threads(_: Path, benchmarks: Path) -> None:
    case = next(one for one in cases_in(benchmarks / "balifam10000") if "PF00625" in one.key)
    _one_and_two("10,000 proteins", "align", case.input)
    _one_and_two("the same with no forks", "align", case.input, "--max-memory", "8G")
    _one_and_two("200 genomes of 3 kb", "align", benchmarks / "circles" / "hbv.gb")


GROWING = [
    "align ROWS", "align ROWS --mode fast", "align ROWS --mode classic", "add NEW --to HALF",
    "add NEW --to HALF --keep-length", "merge HALF REST", "merge HALF REST --mode classic",
    "sample ROWS -n 10", "sample ROWS -n 10 --mode fast", "search ROWS --rounds 1", "refine TRUE",
    "trim TRUE", "confidence TRUE", "report TRUE", "tree TRUE", "compare TRUE TRUE",
    "score TRUE TRUE", "variants TRUE", "conservation TRUE", "consensus TRUE",
    "matrix TRUE --cluster 0.9", "concat TRUE", "convert TRUE --format clustal",
]  # fmt: skip


def growth(work: Path, _: Path) -> None:
    """Each command on a usual family of DNA, then on ten times its rows or its length."""
    families = []
    for rows, length in (100, 500), (1000, 500), (100, 5000):
        truth = pmsa.simulate(rows, length, identity=0.8).alignment
        half, rest = (truth[start::2].without_empty_columns() for start in (0, 1))
        parts = {"TRUE": truth, "ROWS": truth.ungapped(), "HALF": half, "REST": rest}
        parts["NEW"] = rest.ungapped()
        families.append({name: work / f"{name}{rows}x{length}.fasta" for name in parts})
        for name, part in parts.items():
            pmsa.write(part, families[-1][name])
    for line in GROWING:
        commands = [pmsa_command(*(files.get(x, x) for x in line.split())) for files in families]
        one_thread = ["--threads", "1"] * ("--threads" in _help_of(line.split()[0]))
        cost_of([*commands[0], *one_thread])  # compiles what is missing
        seconds = (f"{cost_of([*command, *one_thread]).cpu:.1f}" for command in commands)
        print(f"| `{line}` | {' | '.join(seconds)} |", flush=True)


def _help_of(command: str) -> str:
    return subprocess.run(pmsa_command(command, "--help"), capture_output=True, text=True).stdout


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


def sampling(work: Path, benchmarks: Path) -> None:
    """The first ten rows of some families of the set dna, under the paper's scores."""
    scores = ["--match", 1, "--mismatch", 0, "--gap-open", 0.9, "--gap-extend", 0.1]
    ours, families = Cost(), []
    for case in cases_in(benchmarks / "dna")[1::3]:
        truth = pmsa.read(case.reference)[:10].without_empty_columns()
        pmsa.write(truth, reference := work / "true.fasta")
        pmsa.write(truth.ungapped(), family := work / case.input.name)
        families.append(family)
        flags = "--reference", reference, "--scores", work / "scores.tsv", "--threads", 1
        ours.add_run(pmsa_command("sample", family, "-n", 1000, *flags, *scores))
    show(f"1,000 scored samples of each of {len(families)} families", ours)
    if is_installed("clustalw"):
        show("one run of Clustal W on each", run_tool("clustalw", families, work / "out"))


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


def largest(work: Path, benchmarks: Path) -> None:
    case = cases_in(benchmarks / "largest")[0]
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
        startup, threads, growth, memory, report, summary, sampling, search, simulated,
        long_pair, large, largest, many, merging, genomes, trees,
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
