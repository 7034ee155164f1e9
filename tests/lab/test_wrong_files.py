import pytest

from labpool.formats.records import SpecimenRow
from labpool.formats.writers.tables import to_xlsx
from labpool.lab.models import Run
from labpool.lab.services.entry import voiding
from labpool.lab.services.intake import registration
from labpool.refusals import Conflict, Refusal
from tests.lab.bench import batch_of_waiting, export, findings, grid, singles

CTS = {"A1": 21.5, "B1": None}
PLACES = {
    "barcode": lambda other: export(CTS, head=f"* Experiment Barcode = {other}"),
    "run name": lambda other: export(CTS, head=f"* Experiment Name = monday_{other.lower()}20240304"),
    "comment": lambda other: export(CTS, head=f"* Comment = {other}"),
    "comment in UTF-16": lambda other: export(CTS, head=f"* Comment = {other}").encode("utf-16"),
    "sample name": lambda other: export(CTS, names={"A1": f"{other}-A1"}),
    "plate column": lambda other: f"Plate,Well,Ct\n{other},A1,20\n",
    "unread column": lambda other: f"Well,Ct,Source\nA1,20,{other}\n",
    "sheet name": lambda other: to_xlsx(["Well", "Ct"], [["A1", 20]], title=other),
}


def test_another_plates_barcode_stops_a_file_wherever_it_stands(lab):
    batch, plate = singles(lab)
    _, other = singles(lab, assay=batch.assay, prefix="T")
    for write in PLACES.values():
        for preview in (True, False):
            with pytest.raises(Conflict, match=f"barcode of plate {other}"):
                lab.import_file(plate, write(other.barcode), preview=preview)
        assert lab.import_file(plate, write(plate.barcode), preview=True).added
    with pytest.raises(Conflict, match="is named after"):
        lab.import_file(plate, export(CTS), name=f"{other}.csv")
    assert not Run.objects.exists()


def test_a_file_that_names_both_plates_is_stopped_unless_the_other_is_only_mentioned(lab):
    batch, plate = singles(lab)
    _, other = singles(lab, assay=batch.assay, prefix="T")
    with pytest.raises(Conflict):
        lab.import_file(
            plate, export(CTS, head=f"* Experiment Barcode = {other}\n* Experiment Name = {plate}")
        )
    head = f"* Experiment Barcode = {plate}\n* Experiment Name = retests of {other}"
    assert other.barcode in lab.import_file(plate, export(CTS, head=head)).warnings[0]


def test_labels_that_belong_elsewhere_stop_a_file(lab):
    batch, plate = grid(lab)
    other = lab.batch(9, assay=batch.assay, prefix="T")
    for name, message in {
        f"{batch.pk}PA02": "belongs in B1",
        "pb01": "belongs in D1",
        "Negative control": "belongs in H12",
        f"{other.pk}PA01": "another plate",
        "T0001": "no well of its own",
    }.items():
        with pytest.raises(Conflict, match=message):
            lab.import_file(plate, export(CTS, names={"A1": name}))
    names = {"A1": "S0001", "B1": f"{batch.pk}PA02", "A9": "T0001"}
    assert lab.import_file(plate, export(CTS | {"A9": None}, names=names)).status == "passed"


def test_a_short_label_from_another_plate_of_the_same_batch_stops_a_file(lab):
    batch = lab.batch(200, assay=lab.assay(max_pool_size=2), method="single")
    _, second = lab.plates(batch)
    with pytest.raises(Conflict, match="PA01 in A1, which belongs to another plate"):
        lab.import_file(second, export(CTS, names={"A1": "PA01"}))


def test_a_retest_well_that_carries_another_tubes_name_stops_the_file(lab):
    batch, plate = grid(lab)
    lab.run(plate, {"S0001"})
    with pytest.raises(Conflict, match="S0002 in A1"):
        lab.import_file(lab.lay_out(batch)[0], export({"A1": 20}, names={"A1": "S0002"}))


def test_a_short_label_that_two_batches_share_is_not_guessed_even_if_one_is_voided(lab):
    batch, plate = grid(lab)
    lab.batch(9, assay=batch.assay, prefix="T", plate=plate.barcode)
    voiding.void(user=lab.technician, plate=plate, positions=["A1"], reason="Spilt")
    with pytest.raises(Refusal, match="Give its well"):
        lab.import_file(plate, "Pool,Result\nPA01,neg\n")


def test_a_file_is_used_for_one_run_only_however_it_was_saved_again(lab):
    batch, plate = singles(lab, 5)
    _, other = singles(lab, 5, assay=batch.assay, prefix="T")
    text = export({f"{row}1": 21.5 + n for n, row in enumerate("ABCDE")})
    lab.import_file(other, text, preview=True)
    lab.import_file(plate, text)
    for target, again, new_run in (
        (other, text.replace(",", "\t").encode("utf-16"), False),
        (plate, text, True),
    ):
        with pytest.raises(Conflict, match=f"already used for run 1 of plate {plate}"):
            lab.import_file(target, again, new_run=new_run)


def test_a_plate_loaded_the_wrong_way_round_is_recognised(lab):
    batch, plate = singles(lab, 4)
    empty = dict.fromkeys(["C1", "D1", "E12", "F12"])
    turned = {"A1": None, "B1": 20} | empty  # the controls, in the opposite corner
    failed = lab.import_file(plate, export(turned, controls=(None, None)))
    assert (failed.status, "180°" in failed.problem) == ("failed", True)
    assert lab.release(batch).released == 0
    plain_failure = export({"A1": None, "B1": None}, controls=(None, None))
    assert "180°" not in lab.import_file(plate, plain_failure, new_run=True).problem
    # S0002 and S0004 are positive, so the wells that stand in for the controls happen to pass.
    lucky = lab.import_file(plate, export(turned | {"E12": 25}), new_run=True, preview=True)
    assert (lucky.status, "180°" in lucky.warnings[0]) == ("passed", True)


def plate_of(lab, *barcodes):
    assay = lab.assay()
    rows = [SpecimenRow(barcode, row) for row, barcode in enumerate(barcodes, 1)]
    registration.register(user=lab.technician, assay=assay, rows=rows)
    batch = batch_of_waiting(lab, assay, method="individual")
    return batch, lab.plates(batch)[0]


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (("000123", "000456"), ("123", "456")),
        (("000123", "000456"), ("123.0", "456.0")),
        (("123", "456"), ("000123", "000456")),
        (("AB-12", "AB-13"), ("AB12", "ab 13")),
        (("000123", "000456"), ("000123_N1", "Retest 000456")),
    ],
)
def test_swapped_labels_stop_a_file_however_they_were_mangled(lab, labels, names):
    batch, plate = plate_of(lab, *labels)
    with pytest.raises(Conflict, match="belongs in B1"):
        lab.import_file(plate, export(CTS, names={"A1": names[1], "B1": names[0]}))
    assert lab.import_file(plate, export(CTS, names={"A1": names[0], "B1": names[1]})).is_identified
    assert lab.having(batch, "positive") == {labels[0]}


def test_a_label_without_its_zeros_finds_its_well_and_gives_away_another_plates_file(lab):
    plate_of(lab, "000789")
    batch, plate = plate_of(lab, "000123", "000456")
    with pytest.raises(Conflict, match="789 in A1, which belongs to another plate"):
        lab.import_file(plate, export(CTS, names={"A1": "789"}))
    entered = lab.import_file(
        plate, "Sample,Result\n456,pos\n123,neg\nPositive control,pos\nNegative control,neg\n"
    )
    assert (lab.having(batch, "positive"), "lost zeros" in entered.warnings[0]) == ({"000456"}, True)


def test_a_file_that_nothing_ties_to_its_plate_is_pointed_out_to_technician_and_supervisor(lab):
    batch, plate = grid(lab)

    def identified(name="export.csv", **options):
        entered = lab.import_file(plate, export(CTS, **options), name=name, preview=True)
        assert entered.is_identified != any(
            "Nothing in the file identifies" in text for text in entered.warnings
        )
        return entered.is_identified

    assert [identified(), identified(names={"H12": "Negative control", "A1": "Sample 1"})] == [False, False]
    assert identified(f"{plate}.csv")
    assert identified(head=f"* Comment = {plate}")
    assert identified(names={"A1": "PA01"})
    lab.batch(9, assay=batch.assay, prefix="T", prevalence=0.01)
    assert [identified(names={"A1": name}) for name in ("PA01", f"{batch.pk}PA01")] == [False, True]
    lab.import_file(plate, export(CTS))
    assert "export.csv" in findings(batch)["unidentified_file"]


def test_another_plates_pools_stop_a_file_even_in_a_column_that_is_not_read(lab):
    batch, plate = grid(lab)
    other = lab.batch(9, assay=batch.assay, prefix="T")
    columns = {"well": "Spot", "result": "Cyc"}

    def table(of_batch):
        return f"Spot,Who,Cyc\nA1,{of_batch.pk}PA01,21.5\nB1,{of_batch.pk}PA02,Undetermined\n"

    with pytest.raises(Conflict, match="another plate"):
        lab.import_file(plate, table(other), columns=columns)
    assert lab.import_file(plate, table(batch), columns=columns).added
