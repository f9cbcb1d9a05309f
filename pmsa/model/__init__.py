"""How a family evolves: its rates, its ancestors, the scores of columns and the prices of gaps."""
