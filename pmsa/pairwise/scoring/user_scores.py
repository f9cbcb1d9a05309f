"""The user's scoring settings."""

from dataclasses import dataclass, replace

from pmsa.core.errors import PmsaError, check_choice, check_number
from pmsa.core.files import FilePath
from pmsa.core.letters import TYPES
from pmsa.pairwise.scoring.integer_scores import END_GAP_RATES
from pmsa.pairwise.scoring.matrices import Matrix, load_matrix


@dataclass(frozen=True)
class Scores:
    """The scoring options as the user gave them.

    None means the default for the sequence type. If `type` is None, it is detected.
    """

    type: str | None = None
    matrix: FilePath | Matrix | None = None
    match: float | None = None
    mismatch: float | None = None
    gap_open: float | None = None
    gap_extend: float | None = None
    end_gaps: str | None = None

    def __post_init__(self) -> None:
        for name, choices in ("type", TYPES), ("end_gaps", END_GAP_RATES):
            if getattr(self, name) is not None:
                check_choice(name.replace("_", "-"), getattr(self, name), choices)
        for name in "match", "mismatch":
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name))
        for name in "gap_open", "gap_extend":
            if getattr(self, name) is not None:
                check_number(f"{name.replace('_', '-')} is a cost: it", getattr(self, name), 0)
        if (self.match is None) != (self.mismatch is None):
            raise PmsaError("--match and --mismatch go together: give both")
        if self.matrix is not None and self.match is not None:
            raise PmsaError("give either --matrix or --match and --mismatch, not both")

    @property
    def are_custom(self) -> bool:
        given = self.matrix, self.match, self.gap_open, self.gap_extend, self.end_gaps
        return any(value is not None for value in given)

    def with_matrix_loaded(self) -> "Scores":
        return self if self.matrix is None else replace(self, matrix=load_matrix(self.matrix))
