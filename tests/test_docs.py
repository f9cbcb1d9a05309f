"""The manual's examples run as printed. Blocks marked `console` or `text` are for reading only."""

import re
import shlex
import shutil

import pytest

from tests.places import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(cli, page):
    shutil.copytree(DATA, "data")
    text, names = page.read_text(), {}
    for language, block in re.findall(
        r"^```(sh|python)\n(.*?)^```", text, re.MULTILINE | re.DOTALL
    ):
        if language == "python":
            exec(block, names)
            continue
        for line in block.replace("\\\n", "").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert program == "pmsa"
            cli(*arguments)
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists()
