"""Guided pipetting and labels."""
