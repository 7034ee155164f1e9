"""Making batches, and laying out pools and retests on plates."""
