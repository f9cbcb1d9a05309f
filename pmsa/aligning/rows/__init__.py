"""Laying the rows alike, and naming those that do not belong."""
