"""Readers and writers: bytes to plain dataclasses and back. No Django."""
