"""What each release promised still holds. Nothing under cases/releases is ever edited."""

import shutil

import pytest

import pmsa
from tests.manual import run_examples
from tests.places import CASES
from tests.surface import describe_surface, read_surface

releases = pytest.mark.parametrize(
    "release", sorted((CASES / "releases").iterdir()), ids=lambda folder: folder.name
)


@releases
def test_every_keyword_default_attribute_flag_and_choice_remains(release):
    today = describe_surface()
    for owner, words in read_surface(release / "surface.txt").items():
        assert set(words) <= set(today[owner]), owner


@releases
def test_the_documented_examples_still_run(release, cli):
    shutil.copytree(release / "data", "data")
    run_examples((release / "examples.md").read_text(), cli)


def test_additions_are_deliberate():
    """Each one is a promise. Record it with `python -m tests.surface > tests/cases/surface.txt`."""
    today = describe_surface()
    assert today == read_surface(CASES / "surface.txt")
    assert {owner for owner in today if owner[0].isupper()} <= set(pmsa.__all__)
