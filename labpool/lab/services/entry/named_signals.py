"""A signal under a specimen's own barcode, in a well that labpool did not lay out for it. It is no call."""

from collections.abc import Sequence

from django.db import transaction

from labpool.formats.records import Reading
from labpool.lab.models import Plate, Reaction, Specimen, Upload, Well
from labpool.lab.run_readings import by_position
from labpool.lab.services.common import stamps
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.common.plates import wells_of
from labpool.lab.services.common.readings import remembered_meanings
from labpool.lab.services.deriving import referring
from labpool.lab.services.entry.spare_wells import described, signal_among
from labpool.lab.targets import scheme_for
from labpool.pooling.decoding import Outcome


def refer(plate: Plate, upload: Upload, readings: Sequence[Reading], *, is_its_file: bool) -> None:
    """The plate's own file is weighed against the tubes on it already, imported or not. Hold no lock."""
    named = [item for item in readings if item.well and item.sample and item.sample.isprintable()]
    if plate.is_tubes or not named:  # a tube is found by its label, wherever it was put
        return
    wells = stamps.wells_on(plate)
    own = {(well.label.casefold(), well.position) for well in wells}
    scheme = scheme_for(plate.rules, remembered_meanings(plate.assay_id), named)
    for position, found in by_position(named).items():
        signal = signal_among(found, plate.rules, scheme)
        if signal is None or (signal.sample.casefold(), position) in own:
            continue
        specimen = _unaware(plate, signal.sample, position)
        if specimen and not (is_its_file and set(wells_of(specimen)) & set(wells)):
            _doubt(specimen, upload, described(position, signal.sample, signal), f"{position} of a file")


def _unaware(plate: Plate, barcode: str, position: str) -> Specimen | None:
    """The assay's specimen, unless it is positive or some plate has its tube in that place."""
    namesakes = Specimen.objects.with_barcode(barcode)
    tested = namesakes.filter(assay=plate.assay_id).exclude(status=Specimen.Status.REJECTED)
    specimen = tested.order_by("id").last()
    if specimen is None or specimen.outcomes.filter(value=Outcome.POSITIVE).exists():
        return None
    wells = Well.objects.filter(specimen__in=namesakes)
    stamped = Reaction.objects.filter(well__in=wells, position=position)
    return None if wells.filter(position=position).exists() or stamped.exists() else specimen


@transaction.atomic
def _doubt(specimen: Specimen, upload: Upload, well: str, source: str) -> None:
    lock_tubes()
    reason = (
        f"{upload.name} has a signal in {well}, where this tube was not laid out. "
        "If that is its result, test it alone or type the right call."
    )
    referring.doubt(Specimen.objects.filter(pk=specimen.pk), reason, source)
