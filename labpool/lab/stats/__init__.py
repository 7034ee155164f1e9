"""The statistics of validation studies and control charts. No database."""
