"""Printouts, exports, labels and the audit log."""
