"""A file for each public verb. Start at `align.py`, which names the method's steps in order."""
