"""A voided well gives no call. A signal in it is noted on its specimens, whichever batch has them by now."""

from collections.abc import Iterable, Mapping
from itertools import groupby

from labpool.accounts import audit
from labpool.accounts.models import AuditEntry, User
from labpool.formats.records import Reading
from labpool.lab.models import Plate, Specimen, SpecimenOutcome, Upload, Well
from labpool.lab.run_readings import ByWell
from labpool.lab.services.common.readings import remembered_meanings
from labpool.lab.services.deriving.referring import look_back_on
from labpool.lab.services.entry.spare_wells import described, signal_among
from labpool.lab.targets import scheme_for
from labpool.pooling.decoding import Outcome
from labpool.wording import listed

ACTION = "signal in a voided well"


def find(wells: Iterable[Well], by_well: ByWell) -> dict[Well, Reading]:
    found: dict[Well, Reading] = {}
    for origin, own in groupby((well for well in wells if well.position in by_well), lambda well: well.plate):
        read = {well: by_well[well.position] for well in own}
        if voided := [well for well in read if well.voided_at and not well.is_control]:
            rules, everything = origin.rules, [item for readings in read.values() for item in readings]
            scheme = scheme_for(rules, remembered_meanings(origin.assay_id), everything)
            found |= {well: signal for well in voided if (signal := signal_among(read[well], rules, scheme))}
    return found


def warning(signals: Mapping[Well, Reading]) -> str:
    wells = listed((described(well.position, well.label, signal) for well, signal in signals.items()), 6)
    return f"The file has a signal in what is voided, so it is left out: {wells}."


def note(user: User | None, plate: Plate, upload: Upload, signals: Mapping[Well, Reading]) -> None:
    """The caller holds the plate's lock."""
    for well, signal in signals.items():
        what = f"{upload.name} has a signal in {described(well.position, well.label, signal)} of {plate}"
        held = {"memberships__pool": well.pool_id} if well.pool_id else {"pk": well.specimen_id}
        specimens = Specimen.objects.filter(**held)
        noted = AuditEntry.objects.filter(subject_type="specimen", subject_id__in=specimens.values("pk"))
        if noted.filter(action=ACTION, reason=what).exists():
            continue
        entries: dict[Specimen, tuple[audit.Values, audit.Values]] = dict.fromkeys(specimens, ({}, {}))
        audit.record_each(user, ACTION, entries, reason=what, origin=audit.WATCHED_FOLDER)
        outcomes = SpecimenOutcome.objects.filter(specimen__in=specimens)
        if not outcomes.filter(value=Outcome.POSITIVE).exists():
            look_back_on(outcomes.filter(value=Outcome.NEGATIVE), f"{what}, which is voided.")
