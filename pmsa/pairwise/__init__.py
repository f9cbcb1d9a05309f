"""Two sequences, aligned exactly."""
