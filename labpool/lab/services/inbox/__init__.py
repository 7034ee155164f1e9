"""Files that arrive by themselves, and wait for a technician."""
