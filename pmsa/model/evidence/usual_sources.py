"""The sources of evidence. A family gets the first that has something to say about it.

They do not combine, so a new one goes before those that it should replace. One that only a flag
turns on, as `language` is, goes before them all through `Fitted.asked_for`.
"""

from pmsa.model.evidence.codon_evidence import CodonEvidence
from pmsa.model.evidence.plain_letters import LetterEvidence
from pmsa.model.evidence.protein import ProteinEvidence
from pmsa.model.evidence.rna import PairingEvidence
from pmsa.model.evidence.source import Evidence

SOURCES: tuple[type[Evidence], ...] = (
    ProteinEvidence,
    CodonEvidence,
    PairingEvidence,
    LetterEvidence,
)
