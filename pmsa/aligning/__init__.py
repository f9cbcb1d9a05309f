"""From sequences to an alignment. Start at `pipeline`, which names the steps in order."""
