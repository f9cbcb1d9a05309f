"""Alignments of whole codons."""
