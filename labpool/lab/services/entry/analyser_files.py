"""An analyser's file that is imported on a plate's page, rather than confirmed in its own inbox."""

from dataclasses import replace

from labpool.formats.messages import analysers
from labpool.formats.records import ResultsFile
from labpool.lab.models import Plate
from labpool.lab.services.common.stamps import wells_on
from labpool.refusals import Refusal


def as_judged(file: ResultsFile, data: bytes, plate: Plate) -> ResultsFile:
    """The analyser's word stands, so a Ct that the assay's cut-offs would judge otherwise is left out."""
    if not analysers.is_message(data):
        return file
    if not any(well.is_control for well in wells_on(plate)):
        raise Refusal(
            f"{plate} has no controls, so somebody must vouch for the analyser's own. Upload the file under "
            "Orders and messages, which an admin can turn on.",
            field="file",
        )
    rules = plate.rules
    latest = min(min(analyte.ct_cutoff, analyte.pool_ct_cutoff) for analyte in rules.analytes)
    readings = (
        item if item.ct is None or rules.earliest_ct <= item.ct <= latest else replace(item, ct=None)
        for item in file.readings
    )
    return replace(file, readings=tuple(readings))
