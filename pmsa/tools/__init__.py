"""What can be done with a finished alignment, from any program."""
