"""The sources of evidence. A family gets the first that has something to say about it."""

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
