"""Labels that labpool gives to other things, which lie on the same bench as the tubes."""

import re
from collections.abc import Sequence

from labpool.formats.records import SpecimenRow
from labpool.formats.tube_sets import CONTROL_LABEL
from labpool.lab.models import Plate, Pool, Rack, StudyPlate
from labpool.lab.models.tube import name_key
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.plate_names import alias_key
from labpool.lab.services.common.prepared import Tuples, has_row, prepared
from labpool.refusals import Problem, Refusal

_LIKE_OURS = re.compile(r"(?:PL|VS)[0-9]+|[0-9]+[A-Z]+[0-9]+")


@prepared
def _an_alias() -> Tuples:
    return Plate.objects.exclude(alias_key=None).values_list("id")[:1]


def _meanings(barcodes: Sequence[str]) -> dict[str, str]:
    """What each stands for, by the barcode in capitals."""
    meanings: dict[str, str] = {}
    for chunk in chunks(list(filter(_LIKE_OURS.fullmatch, barcodes))):
        plates = Plate.objects.filter(barcode__in=chunk).values_list("barcode", flat=True)
        pools = Pool.objects.filter(label__in=chunk).values_list("label", "batch")
        meanings |= dict.fromkeys(plates, "a plate")
        if named := [barcode for barcode in chunk if barcode.startswith("VS")]:
            of_studies = StudyPlate.objects.filter(barcode__in=named).values_list("barcode", flat=True)
            meanings |= dict.fromkeys(filter(None, of_studies), "a validation study's plate")
        meanings |= {label: f"a pool of batch {batch}" for label, batch in pools}
    sets = {barcode: match[1] for barcode in barcodes if (match := CONTROL_LABEL.fullmatch(barcode))}
    for chunk in chunks(list(sets)):
        of_tubes = Plate.objects.filter(kind=Plate.Kind.TUBES, barcode__in=[sets[label] for label in chunk])
        known = set(of_tubes.values_list("barcode", flat=True))
        meanings |= {label: "a control tube" for label in chunk if sets[label] in known}
    for chunk in chunks(barcodes) if _an_alias() else ():
        keys = {alias_key(barcode): barcode for barcode in chunk}
        aliased = Plate.objects.filter(alias_key__in=keys).values_list("alias_key", "barcode")
        meanings |= {keys[key or ""]: f"plate {plate}" for key, plate in aliased}
    return meanings


def refuse_own_labels(rows: Sequence[SpecimenRow]) -> None:
    meanings = _meanings([row.barcode.upper() for row in rows])
    if meanings:
        raise Refusal(
            *(
                Problem(
                    f"{row.barcode} is the label of {what}, not of a specimen.", "barcode", row.row or None
                )
                for row in rows
                if (what := meanings.get(row.barcode.upper()))
            )
        )


def rack_warnings(new: Sequence[SpecimenRow]) -> list[str]:
    """For a single scan. Labs name their racks themselves, so a tube may really have that barcode."""
    if len(new) != 1 or not has_row(Rack, "key", name_key(new[0].barcode)):
        return []
    return [
        f"{new[0].barcode} is also the name of a rack. If you scanned the rack, reject this specimen, "
        "and check the next position before you scan on."
    ]
