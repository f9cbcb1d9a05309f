"""The manual's examples run as printed."""

import re
import shutil

import pytest

from tests.manual import run_examples
from tests.places import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def sections_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(cli, page):
    shutil.copytree(DATA, "data")
    run_examples(text := page.read_text(), cli)
    for link, section in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / link if link else page
        assert target.exists()
        assert not section or section in sections_of(target)
