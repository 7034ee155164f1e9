"""Which character divides a text file's cells.

Counting is not enough: decimal commas can outnumber the tabs, and a title has commas of its own. But the
true delimiter is in the header and in every row under it, while a rival is missing from the header. So the
one that occurs in the longest unbroken run of lines wins.
"""

import re
from itertools import groupby

_BY_PREFERENCE = "\t;|,"  # commas last: a tie means that they are decimal marks
_SAMPLE = 200_000
_QUOTED = re.compile(r'(?<![^\t;|,\n ])"[^"]*(?:""[^"]*)*"')
_STATED = re.compile(r'"?sep=([\t;|,])"?[\t;|,]*\n', re.IGNORECASE)


def find_delimiter(text: str) -> str:
    """`text` has "\\n" for its line ends."""
    if stated := _STATED.match(text):
        return stated[1]
    lines = [line for line in _QUOTED.sub("_", text[:_SAMPLE]).split("\n") if line.strip()]
    runs = {delimiter: _longest_run(lines, delimiter) for delimiter in _BY_PREFERENCE}
    best = max(runs, key=runs.__getitem__)
    if best == "\t" and runs["\t"]:
        return _padded_by_tabs(lines) or best
    if best == "|" and runs[best] < max(2, len(lines) / 2):
        return "\t"  # only a character in some barcode
    return best if runs[best] else ","


def _longest_run(lines: list[str], delimiter: str) -> int:
    runs = groupby(lines, key=lambda line: delimiter in line)
    return max((sum(1 for _ in run) for present, run in runs if present), default=0)


def _padded_by_tabs(lines: list[str]) -> str | None:
    """Some rack scanners write "A01;<tab>1034998087"."""
    for delimiter in ";,":
        if all(line.count("\t") == line.count(delimiter + "\t") for line in lines):
            return delimiter
    return None
