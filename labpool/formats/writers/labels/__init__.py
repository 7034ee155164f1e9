"""Barcode labels for tubes and plates, as PDF sheets or for a Zebra printer."""

from labpool.formats.writers.labels.layout import Label
from labpool.formats.writers.labels.sheets import LABEL_SHEETS, labels_pdf
from labpool.formats.writers.labels.zebra import LABEL_ROLLS, labels_zpl
from labpool.formats.writers.symbols import Symbology

__all__ = ["LABEL_ROLLS", "LABEL_SHEETS", "Label", "Symbology", "labels_pdf", "labels_zpl"]
