"""What the printouts share: fonts, pages and tables."""
