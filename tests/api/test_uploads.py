import pytest
from django.db import connection

from labpool.lab.models import Upload
from labpool.lab.services.background import jobs
from labpool.lab.services.files import reading
from tests.lab_driver import LabDriver

EXPORT = "Well,Ct\nA1,21.5\nB1,Undetermined\nG12,25\nH12,Undetermined\n"
MANIFEST = "barcode\nN1\nN2\n"


@pytest.fixture
def lab(transactional_db):
    return LabDriver()


@pytest.fixture
def results(lab):
    [plate] = lab.plates(lab.batch(2, method="individual"))
    return f"plates/{plate}/results/"


def test_only_a_file_that_was_taken_in_or_is_evidence_is_kept(rest, results, settings, tmp_path):
    settings.UPLOAD_DIR = tmp_path
    rest.upload(results, "%PDF-1.4", expects=400)
    rest.upload(results, EXPORT.replace("21.5", "20"), preview="true")
    rest.upload(results, EXPORT)
    rest.upload(results, EXPORT)
    rest.upload(results, EXPORT.replace("21.5", "Undetermined"), version=0, expects=409)
    rest.upload("specimens/import/", "barcode\nS0001\n", assay="A1", expects=400)
    rest.upload("specimens/import/", "barcode\nN3\n", assay="A1", preview="true")
    rest.upload("specimens/import/", MANIFEST, assay="A1", expects=201)

    assert [upload.read().decode() for upload in Upload.objects.order_by("id")] == [EXPORT, MANIFEST]
    assert sorted(path.read_text() for path in tmp_path.glob("*/*")) == [EXPORT, MANIFEST]

    # But one that is refused for speaking against a call is evidence.
    rest.upload(results, silent := EXPORT.replace("21.5", "Undetermined"), expects=409)
    assert Upload.objects.latest("id").read().decode() == silent


def test_no_writer_waits_while_a_file_is_read(lab, rest, results, monkeypatch):
    in_a_transaction = []

    def watch(module, name):
        read = getattr(module, name)

        def watched(*args, **options):
            in_a_transaction.append(connection.in_atomic_block)
            return read(*args, **options)

        monkeypatch.setattr(module, name, watched)

    watch(reading, "read_results")
    watch(reading, "read_specimens")
    rest.upload(results, EXPORT)
    rest.upload("specimens/import/", MANIFEST, assay="A1", expects=201)
    job = jobs.import_specimens(user=lab.technician, assay=lab.assay(), upload=lab.upload(MANIFEST))
    assert (job.state, in_a_transaction) == ("done", [False, False, False])
