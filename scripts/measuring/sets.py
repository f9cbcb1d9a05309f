"""Folders of reference families."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Case:
    input: Path
    reference: Path

    @property
    def set_name(self) -> str:
        return self.input.parent.parent.name

    @property
    def key(self) -> str:
        return f"{self.set_name}/{self.input.stem}"


def cases_in(folder: Path, every: int = 1) -> list[Case]:
    """The families of a folder that has in/ and ref/."""
    inputs = sorted((folder / "in").glob("*"))
    if not inputs:
        raise SystemExit(f"{folder} has no files under in/")
    return [Case(path, folder / "ref" / path.name) for path in inputs[::every]]
