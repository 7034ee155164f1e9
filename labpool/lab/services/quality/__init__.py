"""Validation studies, control charts and tracing lots."""
