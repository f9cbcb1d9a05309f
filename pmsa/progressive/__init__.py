"""The engine: profiles, column scores, the walk and refinement."""
