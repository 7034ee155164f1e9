"""Entering a plate's results, by hand or from a file."""
