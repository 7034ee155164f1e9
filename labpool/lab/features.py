"""What a lab may do without. The pages keep each out of sight until it is turned on, or first used."""

from django.db import models


class Feature(models.TextChoices):
    SUBJECTS = "subjects", "Subjects, submitters and specimen types"
    RACKS = "racks", "Racks"
    BULK_CHANGES = "bulk_changes", "Changing many specimens"
    PERIOD_REPORTS = "period_reports", "Reports for a period"
    ALIASES = "aliases", "Plates' own barcodes"
    PCR_PLATES = "pcr_plates", "PCR plates"
    LOTS = "lots", "Instruments and lots"
    STUDIES = "studies", "Validation studies"
    CONTROL_CHARTS = "control_charts", "Control charts"
    OWN_DESIGNS = "own_designs", "Own designs"
    WHOLE_QUEUE = "whole_queue", "Planning the whole queue"


ABOUT = {
    Feature.SUBJECTS: "Say whom a tube came from and who sent it, as you register it.",
    Feature.RACKS: "See what is in each rack, from the list of specimens.",
    Feature.BULK_CHANGES: "Tick specimens in their list to label, reject or change them together.",
    Feature.PERIOD_REPORTS: "All of a cohort's or submitter's results, from the list of specimens.",
    Feature.ALIASES: "Scan the barcode that a plate came with, on its page, in place of labelling it.",
    Feature.PCR_PLATES: "Copy one or four pooled plates onto the plate that goes into the instrument.",
    Feature.LOTS: "Record them with each run's results, so that a bad lot can be traced.",
    Feature.STUDIES: "Lay out and judge a study of your pool size, on the assay's page.",
    Feature.CONTROL_CHARTS: "Watch the controls' Ct for drift, on the assay's page.",
    Feature.OWN_DESIGNS: "Pool by a table of your own, added on the assay's page.",
    Feature.WHOLE_QUEUE: "As you make a batch, part cohorts of different risk to save tests.",
}
