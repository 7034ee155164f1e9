"""The lab's details, and assays."""
