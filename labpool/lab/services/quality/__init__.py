"""Validation studies, control charts, tracing lots, and watching how pools fare."""
