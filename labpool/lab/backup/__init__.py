"""A whole lab in one file, which either database can load.

The file is a zip: `manifest.json`, a `tables/NAME.jsonl` for each table with a row a line, and the uploads.
The first lists the migrations that had been applied. Restoring builds that very schema, loads the rows and
migrates onward, so a backup opens in every later release as long as no released migration is deleted.
"""
