"""Uploaded files, and reading them."""
