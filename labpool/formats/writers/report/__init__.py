"""Reports of results: for a batch, for one specimen, and for a submitter or cohort over a period."""

from labpool.formats.writers.report.many_specimens import batch_report_pdf, period_report_pdf
from labpool.formats.writers.report.specimen import rejection_pdf, specimen_report_pdf, specimen_trace_pdf

__all__ = [
    "batch_report_pdf",
    "period_report_pdf",
    "rejection_pdf",
    "specimen_report_pdf",
    "specimen_trace_pdf",
]
