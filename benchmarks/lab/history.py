"""A long history: one batch made through the services a year ago, and copies of it ever since.

The upgrade's benchmark runs this with the released labpool, so it uses only what that has too.
"""

import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django.core.management import call_command

from benchmarks.lab import copying
from benchmarks.lab.exports import export
from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import User
from labpool.accounts.services import add_user
from labpool.formats.records import SpecimenRow
from labpool.lab.models import Assay, Batch, Plate, Pool, TransferRecord, Well
from labpool.lab.services.batching import batches, retests
from labpool.lab.services.bench import guide
from labpool.lab.services.bench.guide_work import Work
from labpool.lab.services.deciding import release
from labpool.lab.services.entry import results_import
from labpool.lab.services.files import uploads
from labpool.lab.services.intake import registration
from labpool.lab.services.setup.assays import create_assay

BATCH_SIZE = 1000
SPAN = timedelta(days=365)
ANALYTES = [{"name": "Virus", "targets": ["N1", "N2"]}]


def barcode(copy: int, number: int) -> str:
    return f"H{copy}X{1000 + number}"


def new_assay(user: User, code: str, **values: Any) -> Assay:
    return create_assay(user=user, code=code, name=code, max_pool_size=32, analytes=ANALYTES, **values)


def new_lab() -> tuple[User, Assay]:
    call_command("migrate", verbosity=0)
    user = add_user(user=None, username="benchmark", role="admin", password=None)
    return user, new_assay(user, "MAIN")


def rows(prefix: str = "") -> list[SpecimenRow]:
    return [
        SpecimenRow(f"{prefix}{1000 + n}", n + 1, f"{prefix}R{n // 96}", str(n % 96 + 1), f"Cohort {n % 4}")
        for n in range(BATCH_SIZE)
    ]


def record_scans(user: User, plate: Plate, tubes: Sequence[Any]) -> None:
    """What scanning each tube would leave, in less time."""
    TransferRecord.objects.bulk_create(
        TransferRecord(well=well, specimen=tube.specimen, made_by=user)
        for tube in tubes
        for well in tube.wells
    )
    for tube in tubes:
        after = {"barcode": tube.specimen.barcode, "wells": [well.position for well in tube.wells]}
        audit.record(user, guide.SCANNED, plate, after=after)


def pipette(user: User, batch: Batch) -> list[Plate]:
    """Gives the plates that it filled with the guide."""
    plates = list(
        Plate.objects.filter(pk__in=Well.objects.filter(batch=batch, awaits_call=True).values("plate"))
    )
    for plate in plates:
        record_scans(user, plate, Work(plate).missing)
        guide.finish(user=user, plate=plate)
    return plates


def _test(user: User, batch: Batch, infected: set[str], supplies: dict[str, Any]) -> None:
    pools = Pool.objects.filter(members__specimen__barcode__in=infected).values_list("label", flat=True)
    lit = {"Positive control", *infected, *pools}
    for plate in pipette(user, batch):
        data = export((well.position, well.label in lit) for well in plate.wells.all())
        upload = uploads.store(user=user, name=f"{plate.barcode}.csv", data=data)
        results_import.import_results(user=user, plate=plate, upload=upload, **supplies)


def take_to_review(user: User, assay: Assay, specimens: Sequence[SpecimenRow], **supplies: Any) -> Batch:
    registration.register(user=user, assay=assay, rows=specimens)
    batch = batches.make_batch(user=user, assay=assay, method="double")
    infected = {row.barcode for row in random.Random(1).sample(specimens, BATCH_SIZE // 100)}
    _test(user, batch, infected, supplies)
    retests.lay_out_retests(user=user, batches=[batch])
    _test(user, batch, infected, supplies)
    return batch


def take_to_release(user: User, assay: Assay, specimens: Sequence[SpecimenRow], **supplies: Any) -> None:
    batch = take_to_review(user, assay, specimens, **supplies)
    release.release_batch(user=user, batch=batch)
    assert Batch.objects.get().step == Batch.Step.DONE


@contextmanager
def repeated_for_a_year(specimens: int) -> Iterator[None]:
    """The batch that is made inside is copied until the lab has that many specimens."""
    count = specimens // BATCH_SIZE
    with clock.set_to(clock.now() - SPAN * (count - 1) / count - timedelta(hours=6)):
        yield
    copying.copy_all(count - 1, SPAN / count)


def fill_released(specimens: int) -> None:
    user, assay = new_lab()
    with repeated_for_a_year(specimens):
        take_to_release(user, assay, rows())
