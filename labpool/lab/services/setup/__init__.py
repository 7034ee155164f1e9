"""Setting up the lab and its assays."""
