"""How rows differ from a reference, and what that does to their proteins."""
