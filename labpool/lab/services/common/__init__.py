"""What every part of the lab day needs: locks, bulk writes, racks and plates."""
