"""What the benchmark and fitting scripts share."""
