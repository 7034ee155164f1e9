"""Plain records in, bytes out. Import the module you need: some load large libraries."""
