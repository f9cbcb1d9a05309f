"""What describes a residue, besides its letter. Each source of evidence is one file.

To add a source, subclass `base.Evidence` in a new file, and list it in `sources.SOURCES`.
"""
