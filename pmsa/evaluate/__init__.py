"""Scores of a finished alignment or tree."""
