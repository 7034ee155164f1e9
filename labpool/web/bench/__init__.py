"""Guided pipetting."""
