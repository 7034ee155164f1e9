"""Registering specimens, and keeping track of their tubes."""
