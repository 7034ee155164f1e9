"""What rack scanners write in place of a barcode."""

from labpool.formats.tables.table import names

EMPTY = names("Empty, <Empty>, No tube, No TrakMate, Empty well, Empty slot, No vial, Vacant")
# Where a scanner does not say that the slot is empty, somebody has to look.
UNREAD = names(
    "No read, No scan, No code, No barcode, No decode, Not read, Unread, Unreadable, Read error,"
    "Decode failure, Decode error, Bad read, Error, Failed"
)
MARKERS = EMPTY | UNREAD
