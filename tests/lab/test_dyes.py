import pytest

from labpool.lab.models import Assay
from labpool.lab.services.reporting import machine_files
from labpool.lab.services.setup import assays
from labpool.refusals import Refusal
from tests.web.pages import text_of

TWO_TARGETS = {"analytes": [{"name": "Flu", "targets": ["M1"]}], "internal_control": "RNase P"}


def dyes_in_setup_file(plate):
    plate.refresh_from_db()
    _, heads, *rows = (
        line.split("\t") for line in machine_files.setup_file(plate).content.decode().splitlines()
    )
    return {tuple(row[heads.index(name)] for name in ("Target Name", "Reporter", "Quencher")) for row in rows}


def test_the_set_up_file_has_each_targets_dye_and_the_page_says_which_it_lacks(lab):
    batch = lab.batch(4, assay=lab.assay(instrument="quantstudio", **TWO_TARGETS))
    [plate] = lab.plates(batch)
    assert "names no dye for M1 and RNase P" in text_of(lab.client().get(batch.get_absolute_url()))

    export = "Well,Target,Cq\nA1,FAM,Undetermined\nA1,VIC,25\n"
    lab.import_file(plate, export, targets={"FAM": "M1", "VIC": "internal_control"}, user=lab.supervisor)
    assert dyes_in_setup_file(plate) == {("M1", "FAM", "NFQ-MGB"), ("RNase P", "VIC", "NFQ-MGB")}
    assert "names no dye" not in text_of(lab.client().get(batch.get_absolute_url()))

    assays.edit_assay(user=lab.supervisor, assay=batch.assay, dyes={"rnasep": "CY5 / QSY"})
    assert dyes_in_setup_file(plate) == {("M1", "FAM", "NFQ-MGB"), ("RNase P", "CY5", "QSY")}


def test_dyes_that_cannot_be_right_are_refused(lab):
    for dyes, cause in [
        ({"M2": "FAM"}, "not one of the targets"),
        ({"M1": "FAM", "RNase P": "fam/TAMRA"}, "two targets"),
        ({"M1": "FAM\tVIC"}, "as a name"),
        ({"M1": 5}, "as a name"),
    ]:
        with pytest.raises(Refusal, match=cause):
            lab.assay(dyes=dyes, **TWO_TARGETS)


def test_the_form_takes_dyes_as_pairs(lab):
    client = lab.client()
    form = client.get("/assays/new/?preset=bvdv").context["form"]
    typed = {field.name: field.value() for field in form if field.value() is not None} | {"max_pool_size": 8}
    typed |= {"analyte0-name": "BVDV"}
    assert "then = and its value" in text_of(client.post("/assays/new/", typed | {"dyes": "FAM, VIC"}))
    client.post("/assays/new/", typed | {"dyes": "BVDV=FAM; IC = VIC"})
    assay = Assay.objects.get()
    assert assay.dyes == {"BVDV": "FAM", "IC": "VIC"}
    assert b"BVDV = FAM" in client.get(f"/assays/{assay.pk}/edit/").content
