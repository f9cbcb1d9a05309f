"""Coding DNA: its reading frames, and alignments that keep its codons whole."""
