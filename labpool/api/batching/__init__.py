"""Batches, their pools and their retests."""
