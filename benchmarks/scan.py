"""How long the guide takes to answer a scan in a batch of 1,000, from the request to the whole response.

Runs in the tests' scratch database; LABPOOL_TEST_DATABASE_URL chooses PostgreSQL.
"""

import os
import statistics
import time

import django
from django.db import connection
from django.test.utils import CaptureQueriesContext, setup_databases, teardown_databases

SPECIMENS = 1000
SCANS = 100
CASES = [("double", 96), ("double", 384), ("individual", 384)]


def measure(lab, method, plate_size):
    """The last scans onto the first plate, which have the most records to read."""
    from labpool.lab.models import TransferRecord
    from labpool.lab.services.bench.guide_work import Work

    batch = lab.batch(SPECIMENS, assay=lab.assay(plate_size=plate_size), method=method, prevalence=0.01)
    plate, client = lab.plates(batch)[0], lab.client(lab.technician)
    tubes = Work(plate).missing
    TransferRecord.objects.bulk_create(
        TransferRecord(well=well, specimen=tube.specimen, made_by=lab.technician)
        for tube in tubes[:-SCANS]
        for well in tube.wells
    )
    fields = {"plate_scanned": "true", "drawn": client.get(f"/bench/{plate}/").context["start"]["version"]}
    times, counts, processor = [], [], time.process_time()
    for tube in tubes[-SCANS:]:
        with CaptureQueriesContext(connection) as queries:
            started = time.perf_counter()
            reply = client.post(f"/bench/{plate}/step/", fields | {"barcode": tube.specimen.barcode})
            times.append(1000 * (time.perf_counter() - started))
        assert reply.json()["answer"]["result"] == "recorded"
        counts.append(len(queries))
    processor = 1000 * (time.process_time() - processor) / SCANS
    print(
        f"{connection.vendor}, {method}, {plate_size} wells: median {statistics.median(times):.0f} ms, "
        f"95th percentile {statistics.quantiles(times, n=20)[-1]:.0f} ms, slowest {max(times):.0f} ms, "
        f"{statistics.median(counts):.0f} queries, {processor:.0f} ms of processor time"
    )


def main():
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    from django.test.utils import setup_test_environment

    from tests.lab_driver import LabDriver

    setup_test_environment()
    if connection.vendor == "sqlite":  # as in production: the tests' settings do not wait for the disk
        connection.settings_dict["OPTIONS"]["init_command"] += "; PRAGMA synchronous=FULL"
    databases = setup_databases(verbosity=0, interactive=False)
    try:
        lab = LabDriver()
        for method, plate_size in CASES:
            measure(lab, method, plate_size)
    finally:
        teardown_databases(databases, verbosity=0)


if __name__ == "__main__":
    main()
