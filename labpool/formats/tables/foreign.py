"""Files that hold no table, known by their first bytes, so that the refusal can say what they are."""

from labpool.formats.errors import BadFile

_SIGNATURES = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF87a": "a picture",
    b"GIF89a": "a picture",
    b"II*\x00": "a picture",
    b"{\\rtf": "a word processor's document",
    b"\x1f\x8b": "a gzip archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"SQLite format": "a database",
}


def foreign(kind: str) -> BadFile:
    return BadFile(f"This appears to be {kind}. Export the table as CSV, text or Excel instead.")


def refuse_foreign(data: bytes) -> None:
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise foreign(kind)


def refuse_markup(text: str) -> None:
    start = text[:200].lstrip().lower()
    if start.startswith(("<!doctype html", "<html", "<table")):
        raise foreign("a web page")
    if start.startswith(("<?xml", "<!doctype", "<rdml")):
        raise foreign("an XML file")
    if "".join(start.split()).startswith(('{"', '[{"')):
        raise foreign("a JSON file")
