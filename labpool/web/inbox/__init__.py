"""The files from the watched folder."""
