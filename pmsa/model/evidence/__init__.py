"""Sources of evidence: what describes a residue beyond its letter.

Start at `source`. A new one is a file here, and a line in `usual_sources`.
"""
