"""Reading the record: printouts, exports, a specimen's story and the audit log."""
