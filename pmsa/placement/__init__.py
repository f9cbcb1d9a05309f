"""Putting new rows into an alignment whose own columns stay as they are."""
