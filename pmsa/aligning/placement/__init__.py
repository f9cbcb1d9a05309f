"""Putting new rows into an alignment."""
