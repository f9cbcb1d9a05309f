"""The fast and accurate modes: ancestors, their column scores, short cuts and refinement."""
