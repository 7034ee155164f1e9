"""The lab: its records, and the services through which every change goes."""
