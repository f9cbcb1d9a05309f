#!/usr/bin/env python3
"""Time whole commands on one thread, beside the peers that are installed."""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import pmsa
from measuring.sets import cases_in
from measuring.tools import Cost, is_installed, pmsa_command, run_tool

EXAMPLE = Path(__file__).parent.parent / "data" / "example.fasta"
BARE_NUMBA = "import numba\n@numba.njit(cache=True)\ndef f(x):\n    return x + 1\nf(1)\n"
GENOME_SCORES = {"match": 2, "mismatch": -3, "gap_open": 5, "gap_extend": 2, "end_gaps": "charged"}


def cost_of(command: list[str]) -> Cost:
    (cost := Cost()).add_run(command)
    return cost


def show(label: str, cost: Cost) -> Cost:
    print(f"{label}: {cost.cpu:.2f} s CPU, {cost.peak_megabytes:.0f} MB", flush=True)
    return cost


def startup(work: Path, _: Path) -> None:
    (work / "bare.py").write_text(BARE_NUMBA)
    ours, bare = pmsa_command("align", EXAMPLE), [sys.executable, str(work / "bare.py")]
    first = cost_of(["env", f"PMSA_CACHE_DIR={work / 'cache'}", *ours]).wall
    warm, least = (min(cost_of(command).wall for _ in range(10)) for command in (ours, bare))
    print(
        f"first run {first:.1f} s; warm run {warm:.3f} s, {warm / least:.2f} times bare "
        f"Numba's {least:.3f} s"
    )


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


def many(work: Path, _: Path) -> None:
    costs = []
    for count in 10_000, 100_000:
        pmsa.write(pmsa.simulate(count, 200, type="protein").sequences, work / "many.fasta")
        command = pmsa_command(
            "align", work / "many.fasta", "--mode", "fast", "--threads", 1, "-o", os.devnull
        )
        costs.append(show(f"{count:,} proteins", cost_of(command)))
    print(f"ratio {costs[1].cpu / costs[0].cpu:.1f}")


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
    for part in (startup, sampling, search, simulated, long_pair, many, genomes, trees)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument(
        "--benchmarks",
        type=Path,
        default=os.environ.get("PMSA_BENCHMARKS", "benchmarks"),
        help="for search and genomes",
    )
    arguments = parser.parse_args()
    cost_of(pmsa_command("warmup"))
    for name in arguments.parts:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](Path(folder), arguments.benchmarks)
