"""The examples in the last release's manual still run. Those under cases are never edited."""

import shutil

import pytest

from tests.manual import run_examples
from tests.places import CASES, DATA


@pytest.mark.parametrize("page", sorted((CASES / "last_release").iterdir()), ids=lambda x: x.name)
def test_the_documented_examples_still_run(page, cli):
    shutil.copytree(DATA, "data")
    run_examples(page.read_text(), cli)
