"""What was known against tubes that a restore lost. It awaits their barcodes, in the audit log."""

import zlib
from collections.abc import Collection, Mapping
from datetime import timedelta

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import AuditEntry
from labpool.lab.models import Lab, Specimen, SpecimenHold
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.lab.services.deriving import referring

ACTION = "tubes in doubt lost"
RESTORED = "A backup was restored. After it had been made, "
AWAITED_FOR = timedelta(days=30)  # after that, a tube with the barcode is taken for another


def source_of(text: str) -> str:
    """A specimen is held once for each source."""
    return f"restore {zlib.crc32(text.encode()):08x}"


def note(known: Mapping[str, Collection[str]]) -> None:
    """By barcode, the ends of sentences that begin with `RESTORED`."""
    if known:
        audit.record(None, ACTION, Lab.get(), after={name: sorted(texts) for name, texts in known.items()})


@prepared
def _notes() -> Tuples:
    return AuditEntry.objects.filter(action=ACTION).values_list("id", "at")


def hold_again(new_specimens: Mapping[str, int]) -> None:
    """`new_specimens` has their ids, by barcode. The caller holds `lock_tubes`."""
    if not (recent := [pk for pk, at in _notes() if clock.now() - at < AWAITED_FOR]):
        return
    by_key = {barcode_key(barcode): pk for barcode, pk in new_specimens.items()}
    for known in AuditEntry.objects.filter(pk__in=recent).values_list("after", flat=True):
        for barcode in (barcode for barcode in known if barcode_key(barcode) in by_key):
            namesakes = Specimen.objects.with_barcode(barcode).exclude(status=Specimen.Status.REJECTED)
            answered = SpecimenHold.objects.filter(specimen__in=namesakes).exclude(lifted_at=None)
            for text in known[barcode]:
                if not answered.filter(traced=source_of(text)).exists():
                    specimen = Specimen.objects.filter(pk=by_key[barcode_key(barcode)])
                    referring.hold(specimen, RESTORED + text, source_of(text))
