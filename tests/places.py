from pathlib import Path

ROOT = Path(__file__).parent.parent
DATA = ROOT / "data"
CASES = ROOT / "tests" / "cases"
INPUTS = CASES / "inputs"
CLEAN = INPUTS / "clean.fasta"
REPORTS = CASES / "reports"
