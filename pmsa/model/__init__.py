"""What the default mode knows of how a family evolves, and how it scores a merge by that."""
