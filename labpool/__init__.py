"""Pooled testing for a laboratory, from registration to released results."""

__version__ = "0.3.2"
