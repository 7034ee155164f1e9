"""Long work as jobs, and regular upkeep."""
