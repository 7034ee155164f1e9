"""Reviewing a batch, holding specimens and releasing."""
