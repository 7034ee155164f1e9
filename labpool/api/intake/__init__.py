"""Registering, finding, correcting and rejecting specimens."""
