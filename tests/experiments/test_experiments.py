import csv
import json
from fractions import Fraction
from pathlib import Path

import pytest

from pmsa.cli.experiment import NAMES
from pmsa.experiments.setup import SCORES
from tests.oracles import sum_of_pairs


def rows_of(name):
    return list(csv.DictReader(Path(f"{name}.tsv").read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("name", NAMES)
def test_the_saved_command_reproduces_the_table(cli, name):
    cli("experiment", name, "--quick", "--threads", 2)
    assert Path(f"{name}.png").read_bytes().startswith(b"\x89PNG")
    rows = rows_of(name)
    if name == "search":  # effort is CPU time, so only the start repeats
        assert len({row["objective"] for row in rows if row["cpu_seconds"] == "0"}) == 1
    elif name == "counterexample":
        greedy, better = ([row[key].removeprefix("'") for key in "abc"] for row in rows)
        scores = {key: value for key, value in SCORES.items() if key != "type"}
        assert sum_of_pairs(better[:2], **scores) < sum_of_pairs(greedy[:2], **scores)
        assert sum_of_pairs(better, **scores) > sum_of_pairs(greedy, **scores)
    else:
        cli(*json.loads(Path(f"{name}.json").read_text())["command"].split()[1:], "--threads", 1)
        assert rows_of(name) == rows
    if name == "bias":
        chances = {
            rule: [Fraction(row["exact"]) for row in rows if row["rule"] == rule]
            for rule in ("coin", "uniform")
        }
        assert (
            sum(chances["coin"])
            == sum(chances["uniform"])
            == len(set(chances["uniform"]))
            == 1
            < len(set(chances["coin"]))
        )
