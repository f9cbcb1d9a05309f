"""Scores of a finished alignment."""
