"""The practice lab's validation study, and the lots behind its control charts."""

import math
import random
from datetime import timedelta

from labpool import clock
from labpool.accounts.models import User
from labpool.lab.models import Assay, StudyPlate
from labpool.lab.services.files import uploads
from labpool.lab.services.quality import studies, study_layout, study_reading

INSTRUMENT = "QS5-1"
CONTROL_CT = 26.0
POOR_MIX = "MM-131"  # it made everything late, and was soon replaced


def lots_in_use(ago: timedelta) -> list[str]:
    mix = "MM-118" if ago.days > 9 else POOR_MIX if ago.days > 6 else "MM-140"
    return ["PC-2207", mix]


def delay_with(lots: list[str]) -> float:
    return 0.7 if POOR_MIX in lots else 0.0


def validate(assay: Assay, technician: User, supervisor: User) -> None:
    """It ends by the present moment."""
    luck, now = random.Random(5), clock.now()
    alone = [*(luck.uniform(16, 32) for _ in range(27)), *(luck.uniform(33.3, 34.3) for _ in range(8)), 35.4]
    cts = {f"KP{7001 + number}": round(ct, 1) for number, ct in enumerate(alone)}
    with clock.set_to(now - timedelta(hours=6)):
        study, _ = study_layout.lay_out_study(
            user=supervisor,
            assay=assay,
            positives=[study_layout.Positive(barcode, ct) for barcode, ct in cts.items()],
            pool_sizes=[16, assay.max_pool_size],
            description="Nasal swabs in saline, extracted as in routine work.",
        )
    with clock.set_to(now - timedelta(hours=1)):
        for plate in study.plates.all():
            file = uploads.offer(
                user=technician, name=f"{plate}.csv", data=_export(plate, cts, luck).encode()
            )
            lots = lots_in_use(timedelta.max)
            study_reading.read_plate(
                user=technician, plate=plate, files=[file], instrument=INSTRUMENT, lots=lots
            )
    studies.approve(user=supervisor, study=study, pool_size=assay.max_pool_size)


def _export(plate: StudyPlate, cts: dict[str, float], luck: random.Random) -> str:
    rules, lines = plate.study.rules, ["Well,Sample,Target,Cq"]
    for well in plate.wells.all():
        ct = CONTROL_CT if well.kind == well.Kind.POSITIVE_CONTROL else cts.get(well.specimen)
        readings = {
            target: ct and ct + math.log2(well.pool_size) + luck.uniform(-0.3, 0.6)
            for target in rules.analytes[0].targets
        }
        readings[rules.internal_control] = (
            None if well.kind == well.Kind.NEGATIVE_CONTROL else luck.uniform(24, 29)
        )
        lines += [
            f"{well.position},{well.label},{target},{round(value, 2) if value else 'Undetermined'}"
            for target, value in readings.items()
        ]
    return "\n".join([*lines, ""])
