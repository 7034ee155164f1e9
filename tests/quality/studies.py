"""Made-up validation studies."""

import math

from labpool.lab.services.files import uploads
from labpool.lab.services.quality import study_layout, study_reading
from labpool.lab.services.quality.study_layout import Positive

# Enough to tell at pools of 4 and 8: six of the 24 are weak at both.
CTS = {f"K{n + 1:02d}": ct for n, ct in enumerate([*range(16, 34), 35.1, 35.3, 35.5, 35.7, 35.9, 36.1])}


def table(cts=CTS, shifts=None):
    rows = [
        f"{name},{size},{ct},{ct + shift}"
        for size, shift in (shifts or {4: 2}).items()
        for name, ct in cts.items()
    ]
    return "\n".join(["specimen,pool_size,individual_ct,pooled_ct", *rows, ""])


def offered(lab, text, name="study.csv"):
    return uploads.offer(user=lab.supervisor, name=name, data=text.encode())


def uploaded(lab, assay, text=None, **options):
    file = offered(lab, text or table())
    return study_reading.upload_study(user=lab.supervisor, assay=assay, file=file, **options)


def laid_out(lab, assay, cts=CTS, sizes=(4, 8), **options):
    positives = [Positive(name, ct) for name, ct in cts.items()]
    return study_layout.lay_out_study(
        user=lab.supervisor, assay=assay, positives=positives, pool_sizes=sizes, **options
    )


def export(plate, cts=CTS, *, but=None, named=True, target="N1"):
    """Pools are half a cycle later than in theory. `but` gives other cells, by the end of a well's label."""
    lines = ["Well,Sample,Target,Cq"]
    for well in plate.wells.all():
        ct = 25 if well.kind == "positive_control" else cts.get(well.specimen, "Undetermined")
        if well.specimen and well.pool_size > 1:
            ct = round(ct + math.log2(well.pool_size) + 0.5, 2)
        ct = next((other for end, other in (but or {}).items() if well.label.endswith(end)), ct)
        lines.append(f"{well.position},{well.label if named else ''},{target},{ct}")
    return "\n".join([*lines, ""])


def read(lab, plate, *texts, name="export.csv", **options):
    files = [offered(lab, text, name) for text in texts or [export(plate)]]
    run = study_reading.read_plate(user=lab.technician, plate=plate, files=files, **options)
    plate.study.refresh_from_db()
    return run
