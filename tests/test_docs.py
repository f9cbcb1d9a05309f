"""The manual's examples run as printed."""

import re
import shutil

import pytest

from tests.manual import run_examples
from tests.places import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(cli, page):
    shutil.copytree(DATA, "data")
    run_examples(text := page.read_text(), cli)
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists()
