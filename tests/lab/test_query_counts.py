from django.db import connection
from django.test.utils import CaptureQueriesContext

from labpool.lab.services.batching import batches
from labpool.lab.services.entry import voiding
from labpool.lab.services.intake import specimens
from labpool.lab.services.reporting import documents, machine_files, story
from tests.lab.bench import batch_of_waiting, export


def queries_of_a_day(lab, count):
    counts = {}

    def counted(step, action, *arguments, **options):
        with CaptureQueriesContext(connection) as queries:
            result = action(*arguments, **options)
        counts[step] = len(queries)
        return result

    assay = lab.assay(plate_size=384, positive_control_wells=["G12"], negative_control_wells=["H12"])
    infected = set(counted("register", lab.register, assay, count, prefix=f"S{count}-")[::40])
    spare = batch_of_waiting(lab, assay)
    counted("cancel", batches.cancel_batch, user=lab.technician, batch=spare, reason="Wrong rack")
    batch = counted("make", batch_of_waiting, lab, assay, method="double", prevalence=0.02)
    counted("worklist", machine_files.batch_worklist, batch, "csv")
    [plate] = lab.plates(batch)
    cts = {
        well: 25 if call == "positive" else None
        for (well, _), call in lab.true_calls(plate, infected).items()
    }
    names = {well.position: well.label for well in plate.wells.all()}
    counted("import", lab.import_file, plate, export(cts, names=names))
    [retest] = counted("lay out", lab.lay_out, batch)
    for name in documents.BATCH_DOCUMENTS:
        counted(name, documents.batch_document, batch, name, "csv")
    counted("enter", lab.enter, retest, lab.true_calls(retest, infected))
    specimen = lab.specimen(min(infected))
    counted("close", specimens.reject_specimen, user=lab.technician, specimen=specimen, reason="Empty")
    assert counted("release", lab.release, batch).released == count
    counted("report", documents.batch_document, batch, "results", "csv")
    counted("story", story.events, specimen)
    counted("void", voiding.void, user=lab.supervisor, plate=plate, reason="Contaminated")
    return counts


def test_no_step_takes_more_queries_for_1000_specimens_than_for_100(lab):
    lab.finish(lab.batch(1))  # the first release also makes the lab's own row
    small, large = queries_of_a_day(lab, 100), queries_of_a_day(lab, 1000)
    assert {step: (small[step], large[step]) for step in small if large[step] > small[step]} == {}
