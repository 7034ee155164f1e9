"""Uploads, and exports picked up from the watched folder."""
