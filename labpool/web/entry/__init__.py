"""Plates, and entering their results."""
