"""The sources of evidence. A family gets the first that has something to say about it.

They do not combine, so a new one goes before those that it should replace. One that only a flag
turns on, as `language` is, goes before them all through `Fitted.asked_for`.
"""

from pmsa.evidence.base import Evidence
from pmsa.evidence.codons import CodonEvidence
from pmsa.evidence.letters import LetterEvidence
from pmsa.evidence.protein import ProteinEvidence
from pmsa.evidence.rna import PairingEvidence

SOURCES: tuple[type[Evidence], ...] = (
    ProteinEvidence,
    CodonEvidence,
    PairingEvidence,
    LetterEvidence,
)
