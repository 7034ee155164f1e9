"""Tubes that prove to have changed places once their results are out. The caller holds `lock_tubes`."""

from collections.abc import Mapping

from labpool.lab.models import SpecimenOutcome, TransferRecord
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.deriving.referring import look_back_on
from labpool.pooling.decoding import Outcome


def look_back(ousting: Mapping[int, int]) -> None:
    """`ousting` gives, for a tube, the one whose slot it was found in. Only a positive makes that matter."""
    ring = _rings(ousting)
    took_its_slot = {other: tube for tube, other in ring.items()}
    out = SpecimenOutcome.objects.filter(standing__in=RELEASED_STANDINGS)
    for tube_ids in chunks(list(ring)):
        positives = out.filter(specimen__tube__in=tube_ids, value=Outcome.POSITIVE)
        for positive in positives.select_related("specimen"):
            specimen, tube = positive.specimen, positive.specimen.tube_id or 0
            seen = TransferRecord.objects.filter(well__specimen=specimen, scanned=True, undone_at=None)
            same = out.filter(batch=positive.batch_id, analyte=positive.analyte)
            other = same.filter(specimen__tube=took_its_slot[tube]).exclude(value=Outcome.POSITIVE).first()
            if other and not seen.exists():
                look_back_on(
                    same.filter(pk__in=[positive.pk, other.pk]),
                    f"{other.specimen} has been found in the slot of {specimen}, which was not scanned at "
                    "the bench. If it stood there then, the positive result is its own.",
                )


def _rings(ousting: Mapping[int, int]) -> dict[int, int]:
    """Tubes that were only moved along, as when a rack is tidied, form none."""
    left = dict(ousting)
    while ends := {tube for tube, other in left.items() if other not in left} | (left.keys() - left.values()):
        left = {tube: other for tube, other in left.items() if tube not in ends}
    return left
