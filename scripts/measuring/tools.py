"""Running pmsa and its peers as users do, and measuring what each run costs."""

import importlib.util
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

# {i} is the input and {o} the output, which is standard output where {o} does not appear.
PROGRAMS = {
    "mafft": "mafft --quiet --auto --anysymbol {i}",
    "mafft-linsi": "mafft --quiet --localpair --maxiterate 1000 --anysymbol {i}",
    "mafft-ginsi": "mafft --quiet --globalpair --maxiterate 1000 --anysymbol {i}",
    "muscle": "muscle -align {i} -output {o} -threads 1",
    "kalign": "kalign --nthreads 1 -i {i} -o {o}",
    "clustalw": "clustalw -infile={i} -outfile={o} -output=fasta -newtree={o}.dnd -align -quiet",
    "clustalo": "clustalo -i {i} -o {o} --threads 1 --force",
}
LIBRARIES = {"famsa": "pyfamsa", "kalign-python": "kalign"}
MODES = {mode: ("--mode", mode) for mode in ("classic", "fast", "auto", "accurate")} | {
    "esm-8M": ("--language-model", "facebook/esm2_t6_8M_UR50D"),
    "esm-35M": ("--language-model", "facebook/esm2_t12_35M_UR50D"),
}
TOOLS = [*MODES, *PROGRAMS, *LIBRARIES]


@dataclass
class Cost:
    cpu: float = 0.0
    wall: float = 0.0
    peak_megabytes: float = 0.0

    def add_run(self, command: list[str], output: Path | None = None) -> None:
        with open(output or os.devnull, "wb") as stream:
            # A child's peak starts at its parent's size, so a small launcher goes in between.
            launcher = [sys.executable, "-S", str(Path(__file__).with_name("launch.py")), *command]
            done = subprocess.run(
                launcher, stdin=subprocess.DEVNULL, stdout=stream, stderr=subprocess.PIPE, text=True
            )
        if done.returncode:
            raise SystemExit(f"{' '.join(command)[:300]} failed:\n{done.stderr[-500:]}")
        cpu, wall, peak = map(float, done.stderr.split()[-3:])
        self.cpu, self.wall = self.cpu + cpu, self.wall + wall
        self.peak_megabytes = max(self.peak_megabytes, peak)


def is_installed(tool: str) -> bool:
    if tool in LIBRARIES:
        return importlib.util.find_spec(LIBRARIES[tool]) is not None
    return tool in MODES or shutil.which(PROGRAMS[tool].split()[0]) is not None


def pmsa_command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "pmsa", *map(str, arguments)]


def run_tool(tool: str, inputs: list[Path], folder: Path, threads: int = 1) -> Cost:
    """Align each input into folder/<stem>.fasta. Libraries, like pmsa, take all in one process."""
    cost = Cost()
    folder.mkdir(parents=True, exist_ok=True)
    if tool in MODES:
        cost.add_run(
            pmsa_command("align", *inputs, "--out-dir", folder, *MODES[tool], "--threads", threads)
        )
    elif tool in LIBRARIES:
        script = Path(__file__).with_name("library_peers.py")
        cost.add_run([sys.executable, *map(str, [script, tool, folder, *inputs])])
    else:
        for source in inputs:
            target, template = folder / f"{source.stem}.fasta", PROGRAMS[tool]
            cost.add_run(
                [word.format(i=source, o=target) for word in template.split()],
                None if "{o}" in template else target,
            )
    return cost
